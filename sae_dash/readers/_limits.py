"""How large a file may be, and the refusals past that size."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

from sae_dash.core import InputError

MEGABYTE = 1024 * 1024
# Titles and footnotes are not rows of data, but cannot be told apart before the file is read.
SPARE_ROWS = 200


@dataclass(frozen=True)
class Limits:
    upload_bytes: int = 200 * MEGABYTE
    unpacked_bytes: int = 1024 * MEGABYTE
    rows: int = 5_000_000
    columns: int = 2_000

    @classmethod
    def from_environment(cls) -> "Limits":
        return cls(
            upload_bytes=_setting("SAE_DASH_MAX_UPLOAD_MB", cls.upload_bytes, MEGABYTE),
            unpacked_bytes=_setting("SAE_DASH_MAX_UNPACKED_MB", cls.unpacked_bytes, MEGABYTE),
            rows=_setting("SAE_DASH_MAX_ROWS", cls.rows),
            columns=_setting("SAE_DASH_MAX_COLUMNS", cls.columns),
        )

    def check_file(self, path: Path, name: str) -> None:
        """Refuse a file that is absent, unreadable, empty or too large."""
        try:
            with open(path, "rb") as file:
                size = os.fstat(file.fileno()).st_size
        except OSError as error:
            raise InputError(f"{name} cannot be opened: {error.strerror}. Check its path.") from None
        if size == 0:
            raise InputError(f"{name} is empty. Check that it was saved completely.")
        if size > self.upload_bytes:
            raise InputError(
                f"{name} is {_megabytes(size)}, and the limit for a file is {_megabytes(self.upload_bytes)}. "
                "Leave out what you do not need, or raise SAE_DASH_MAX_UPLOAD_MB."
            )

    def check_unpacked(self, size: int, name: str) -> None:
        if size > self.unpacked_bytes:
            raise InputError(
                f"{name} unpacks to more than the limit of {_megabytes(self.unpacked_bytes)}. "
                "Leave out what you do not need, or raise SAE_DASH_MAX_UNPACKED_MB."
            )

    def check_shape(self, rows: int, columns: int, name: str, *, cell_bytes: int = 0) -> None:
        """Refuse too many rows or columns, or cells that would not fit at `cell_bytes` each."""
        if rows > self.rows:
            raise InputError(
                f"{name} has more than the limit of {self.rows:,} rows. "
                "Leave out the rows you do not need, or raise SAE_DASH_MAX_ROWS."
            )
        if columns > self.columns:
            raise InputError(
                f"{name} has more than the limit of {self.columns:,} columns. "
                "Leave out the columns you do not need, or raise SAE_DASH_MAX_COLUMNS."
            )
        self.check_unpacked(rows * columns * cell_bytes, name)


def _setting(variable: str, default: int, unit: int = 1) -> int:
    text = os.environ.get(variable, "").strip()
    if not text:
        return default
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise InputError(f"{variable} must be a positive number, such as {default // unit}, not “{text}”.")
    return math.ceil(value * unit)


def _megabytes(size: int) -> str:
    return f"{size / MEGABYTE:,.0f} MB" if size >= 100 * MEGABYTE else f"{size / MEGABYTE:.3g} MB"
