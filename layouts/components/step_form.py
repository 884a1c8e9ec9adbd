"""The controls for each kind of step that prepares a table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from sae_dash.core import InputError
from sae_dash.project.state import steps
from sae_dash.project.tables import preparation
from sae_dash.readers import Table

from ..context import PageContext
from . import blocks, files, forms

SLOT = "step"
_MOST_VALUES = 100
_MOST_PARTS = 9
_LANGUAGE = (
    "Use + - * / ^, = != < <= > >=, and, or, not, in (…), if … then … else …, missing(x), log, exp, sqrt, "
    "abs, round, min and max. Put text in 'quotes', and a column name with spaces in `backticks`."
)


@dataclass(frozen=True)
class Form:
    context: PageContext
    draft: steps.Draft
    table: Table

    def path(self, control: str) -> str:
        return f"draft.typed|{self.draft.do}.{control}"

    def value(self, control: str) -> Any:
        return self.context.value(self.path(control))

    def text(self, control: str, label: str, help: str = "", example: str = "") -> Any:
        return forms.text(self.context, self.path(control), label, help, placeholder=example)

    def menu(self, control: str, label: str, among: Iterable[str] | None = None, blank: str = "") -> Any:
        options = forms.same(self.table.columns if among is None else among)
        return forms.select(self.context, self.path(control), label, options, blank=blank)

    def ticks(self, field: str, label: str) -> Any:
        return forms.ticks(self.context, f"draft.{field}", label, forms.same(self.table.columns))

    def name(self) -> Any:
        return self.text("name", "Name of the new column")

    def as_id(self) -> Any:
        return forms.switch(self.context, "draft.as_id", "Use it as the area id")

    def filled(self, start: str) -> dict[str, str]:
        """The controls with such a name that hold something. They are shown even if the table lacks it."""
        path = f"{self.draft.do}.{start}"
        typed = self.draft.typed.items()
        return {key.removeprefix(path): text for key, text in typed if key.startswith(path) and text}

    def places(self, control: str) -> range:
        """Those in use of a repeated control, and one more."""
        used = [place for place in range(1, _MOST_PARTS) if self.value(f"{control}{place}")]
        return range(1, max(used, default=0) + 2)


def _keep(form: Form) -> list[Any]:
    return [form.text("condition", "Condition", _LANGUAGE, "year = 2020 and age >= 15"), _column_names(form)]


def _compute(form: Form) -> list[Any]:
    expression = form.text("expression", "Expression", _LANGUAGE, "log(income / size)")
    return [forms.fields(form.name()), expression, _column_names(form)]


def _column_names(form: Form) -> Any:
    names = ", ".join(map(preparation.written_name, form.table.columns))
    return blocks.fold("step-columns", "The columns' names", blocks.help_text(names))


def _recode(form: Form) -> list[Any]:
    parts, column = [forms.fields(form.menu("column", "Column"), form.name())], form.value("column")
    if column not in form.table.columns:
        return parts
    codes, labels = form.table.codes(column).dropna().unique(), form.table.labels(column)
    if len(codes) > _MOST_VALUES:
        advice = f"“{column}” has {len(codes):,} values. Band it, or join a file of old and new values."
        return [*parts, blocks.callout(advice, "warning")]
    boxes = [
        form.text(
            f"{column}={code}", f"{labels[code]} ({code}) becomes" if code in labels else f"{code} becomes"
        )
        for code in sorted(
            {*codes, *form.filled(f"{column}=")}, key=lambda code: (code.isdigit() and len(code), code)
        )
    ]
    return [
        *parts,
        forms.fields(*boxes),
        blocks.help_text("An empty box keeps the value. Type missing to drop it."),
    ]


def _band(form: Form) -> list[Any]:
    limits = form.text("breaks", "Limits", "Each is the lowest value of a band.", "15; 25; 65")
    return [forms.fields(form.menu("column", "Column"), limits, form.name())]


def _rename(form: Form) -> list[Any]:
    return [forms.fields(form.menu("column", "Column"), form.text("name", "New name"))]


def _pair(form: Form) -> list[Any]:
    workspace = form.context.workspace
    ours, theirs, _ = preparation.unpaired(
        workspace.data, workspace.table("survey"), form.draft.role, form.table
    )
    paired = form.filled("=")
    ours = list(dict.fromkeys([*ours, *paired]))
    theirs += [name for name in paired.values() if name in form.table.columns]
    return [
        blocks.help_text(f"For each covariate of the survey, choose its column in {form.table.name}."),
        forms.fields(*(form.menu(f"={own}", f"Pair {own} with", theirs, "Nothing") for own in ours)),
    ]


def _build_id(form: Form) -> list[Any]:
    parts = []
    for place in form.places("column"):
        cuts = {"width": "pad with zeros to", "first": "first characters", "last": "last characters"}
        boxes = [form.text(f"{cut}{place}", f"Part {place}: {words}") for cut, words in cuts.items()]
        menu = form.menu(f"column{place}", f"Part {place}", blank="None")
        parts.append(forms.fields(menu, *(boxes if form.value(f"column{place}") else ())))
    return [
        *parts,
        forms.fields(form.text("separator", "Separator", example="None"), form.name()),
        form.as_id(),
    ]


def _row_number(form: Form) -> list[Any]:
    return [forms.fields(form.name()), form.as_id()]


def _further_file(form: Form) -> tuple[list[Any], Table | None]:
    context, file, other = form.context, form.draft.file, None
    upload = files.uploader(context, "Choose another file" if file else "Choose the file", SLOT)
    parts: list[Any] = [blocks.buttons(upload, blocks.help_text(file.name if file else files.TABLE_FORMATS))]
    if file is None:
        return parts, None
    try:
        other = context.workspace.read(file, form.draft.reading)
    except InputError as fault:
        parts.append(blocks.callout(str(fault), "error"))

    def option(field: str, label: str, choices: dict[str, str]) -> Any:
        return forms.select(context, f"draft.reading.{field}", label, choices, blank="Detect")

    options = forms.fields(
        other is not None
        and len(other.sheets) > 1
        and option("sheet", "Its sheet", forms.same(other.sheets)),
        option("delimiter", "Its separator", {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar"}),
        option("decimal", "Its decimal mark", {".": "Point", ",": "Comma"}),
        forms.text(
            context, "draft.reading.encoding", "Its encoding", "Such as cp1252.", placeholder="Detect"
        ),
        forms.text(context, "draft.reading.header_row", "Its header row", "0 if none.", placeholder="Detect"),
        forms.text(
            context, "draft.reading.missing_marks", "Its marks for a missing value", "With semicolons."
        ),
    )
    notes = None if other is None else blocks.notes([*other.doubts, *other.notes])
    return [*parts, blocks.fold("step-reading", f"How {file.name} is read", notes, options)], other


def _join(form: Form) -> list[Any]:
    parts, other = _further_file(form)
    if other is None:
        return parts
    return parts + [
        forms.fields(
            form.menu(f"ours{place}", f"Key {place} in {form.table.name}", blank="None"),
            form.menu(f"theirs{place}", f"Key {place} in the further file", other.columns, "None"),
        )
        for place in range(1, max(form.places("ours").stop, form.places("theirs").stop))
    ]


def _stack(form: Form) -> list[Any]:
    source = form.text("source", "Column for each row's file name", "Optional.")
    pairs = [
        form.menu(f"={name}", f"Put its {name} under", blank="Its own name") for name in form.filled("=")
    ]
    return [*_further_file(form)[0], forms.fields(source, *pairs)]


def _widen(form: Form) -> list[Any]:
    across = forms.fields(form.menu("column", "A new column for each value of"))
    return [form.ticks("keys", "One row for each"), across, form.ticks("columns", "Columns to spread")]


def _lengthen(form: Form) -> list[Any]:
    names = form.text("names", "Column for their names", example="year")
    values = form.text("values", "Column for their values", example="rate")
    return [form.ticks("columns", "Columns to gather"), forms.fields(names, values)]


def _locate(form: Form) -> list[Any]:
    source = form.draft.boundaries or form.context.analysis.data.boundaries
    if source is None:
        return []
    systems = {"own": "The boundaries' own system"}
    return [
        forms.fields(
            form.menu("east", "Longitude or easting"),
            form.menu("north", "Latitude or northing"),
            forms.select(form.context, form.path("system"), "Coordinates are in", systems, blank="Degrees"),
            form.menu(
                "id", "The boundaries' area id", form.context.workspace.read_boundaries(source).columns
            ),
            form.name(),
        ),
        form.as_id(),
    ]


KINDS: dict[str, tuple[str, Callable[[Form], list[Any]]]] = {
    "keep": ("Keep some rows", _keep),
    "compute": ("Compute a column", _compute),
    "recode": ("Recode values", _recode),
    "band": ("Put numbers into bands", _band),
    "rename": ("Rename a column", _rename),
    "pair": ("Pair columns with the survey's", _pair),
    "build_id": ("Build an id from columns", _build_id),
    "row_number": ("Number the rows", _row_number),
    "join": ("Join a further file", _join),
    "stack": ("Add the rows of a further file", _stack),
    "widen": ("Reshape from long to wide", _widen),
    "lengthen": ("Reshape from wide to long", _lengthen),
    "locate": ("Find the area from coordinates", _locate),
}
