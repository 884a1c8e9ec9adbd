"""How large a file may be, and the refusals past that size."""

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path

from sae_dash.core import InputError

from ._machine import refuse_if_the_machines

MEGABYTE = 1024 * 1024
# Titles and footnotes are not rows of data, but cannot be told apart before the file is read.
SPARE_ROWS = 200
_CENSUS_BYTES, _CENSUS_ROWS = 8192 * MEGABYTE, 100_000_000
# A census may unpack to this many times the limit for its file.
_PACKING = 4


class TooLarge(InputError):
    """A file is past a limit."""


@dataclass(frozen=True)
class Limits:
    upload_bytes: int = 200 * MEGABYTE
    unpacked_bytes: int = 1024 * MEGABYTE
    rows: int = 5_000_000
    columns: int = 2_000
    census_bytes: int = 0  # unless it is set
    census_rows: int = 0
    in_pieces: bool = False  # whether these are the limits of a census that is never in memory whole

    @classmethod
    def from_environment(cls) -> "Limits":
        return cls(
            census_bytes=_setting("SAE_DASH_MAX_CENSUS_MB", 0, MEGABYTE, example=_CENSUS_BYTES),
            census_rows=_setting("SAE_DASH_MAX_CENSUS_ROWS", 0, example=_CENSUS_ROWS),
            upload_bytes=_setting("SAE_DASH_MAX_UPLOAD_MB", cls.upload_bytes, MEGABYTE),
            unpacked_bytes=_setting("SAE_DASH_MAX_UNPACKED_MB", cls.unpacked_bytes, MEGABYTE),
            rows=_setting("SAE_DASH_MAX_ROWS", cls.rows),
            columns=_setting("SAE_DASH_MAX_COLUMNS", cls.columns),
        )

    def for_census(self) -> "Limits":
        """Whoever has lowered a limit for every file has lowered it for a census, until they set its own."""
        size = self.census_bytes or (0 if self.upload_bytes < Limits.upload_bytes else _CENSUS_BYTES)
        rows = self.census_rows or (0 if self.rows < Limits.rows else _CENSUS_ROWS)
        is_lowered = not self.census_bytes and self.unpacked_bytes < Limits.unpacked_bytes
        return replace(
            self,
            upload_bytes=max(size, self.upload_bytes),
            unpacked_bytes=max(0 if is_lowered else _PACKING * size, self.unpacked_bytes),
            rows=max(rows, self.rows),
            in_pieces=True,
        )

    def check_size(self, size: int, name: str) -> None:
        if size > self.upload_bytes:
            what, setting = ("census", "CENSUS") if self.in_pieces else ("file", "UPLOAD")
            raise TooLarge(
                f"{name} is {_megabytes(size)}, and the limit for a {what} is "
                f"{_megabytes(self.upload_bytes)}. "
                f"Leave out what you do not need, or raise SAE_DASH_MAX_{setting}_MB."
            )

    def check_file(self, path: Path, name: str) -> None:
        """Refuse a file that is absent, unreadable, empty or too large."""
        try:
            with open(path, "rb") as file:
                size = os.fstat(file.fileno()).st_size
        except OSError as error:
            refuse_if_the_machines(error, f"{name} cannot be opened.")
            raise InputError(f"{name} cannot be opened: {error.strerror}. Check its path.") from None
        if size == 0:
            raise InputError(f"{name} is empty. Check that it was saved completely.")
        self.check_size(size, name)

    def check_unpacked(self, size: int, name: str) -> None:
        if size > self.unpacked_bytes:
            raise TooLarge(
                f"{name} unpacks to more than the limit of {_megabytes(self.unpacked_bytes)}. "
                "Leave out what you do not need, or raise SAE_DASH_MAX_UNPACKED_MB."
            )

    def check_shape(self, rows: int, columns: int, name: str, *, cell_bytes: int = 0) -> None:
        """Refuse too many rows or columns, or cells that would not fit at `cell_bytes` each."""
        if rows > self.rows:
            raise TooLarge(
                f"{name} has more than the limit of {self.rows:,} rows. "
                f"Leave out the rows you do not need, or raise SAE_DASH_MAX_{'CENSUS_' * self.in_pieces}ROWS."
            )
        if columns > self.columns:
            raise InputError(
                f"{name} has more than the limit of {self.columns:,} columns. "
                "Leave out the columns you do not need, or raise SAE_DASH_MAX_COLUMNS."
            )
        if not self.in_pieces:
            self.check_unpacked(rows * columns * cell_bytes, name)


def _setting(variable: str, default: int, unit: int = 1, example: int = 0) -> int:
    text = os.environ.get(variable, "").strip()
    if not text:
        return default
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise InputError(
            f"{variable} must be a positive number, such as {(example or default) // unit}, not “{text}”."
        )
    return math.ceil(value * unit)


def _megabytes(size: int) -> str:
    return f"{size / MEGABYTE:,.0f} MB" if size >= 100 * MEGABYTE else f"{size / MEGABYTE:.3g} MB"
