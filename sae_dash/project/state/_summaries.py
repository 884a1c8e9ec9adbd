"""What is kept of a file that was replaced or removed. Part of the stored format: see `_settings`."""

from ._sources import Part, Reading


class Values(Part):
    """Enough of a column to know it under another name."""

    digest: str = ""
    quartiles: tuple[float, ...] = ()
    categories: tuple[str, ...] = ()


class Headline(Part):
    """An indicator's direct estimate for all areas."""

    subject: str
    measure: str
    period: str = ""
    group: str = ""
    basis: str = ""  # how the areas were averaged, in words
    is_share: bool = False
    value: float


class FileSummary(Part):
    name: str
    rows: int = 0
    columns: tuple[str, ...] = ()  # as the settings call them
    made: tuple[str, ...] = ()  # the further columns that steps gave
    values: dict[str, Values] = {}  # of the columns in use
    categories: dict[str, tuple[str, ...]] = {}
    area_count: int = 0
    areas: str = ""  # an id in each line, unless there are very many
    periods: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()  # or the layers of boundaries
    sheet: str | None = None  # the one that was read
    detected: Reading = Reading()  # how it would have been read without the user's corrections
    headlines: tuple[Headline, ...] = ()


class Displaced(Part):
    """A setting that had to give way while a file was missing. The values are JSON."""

    subject: str
    path: str
    was: str
    became: str


class Gone(Part):
    """A column that is in use, and that a new file lacks."""

    role: str
    column: str
    subjects: tuple[str, ...]  # the indicators that need it
    is_needed: bool  # by the one that is shown
