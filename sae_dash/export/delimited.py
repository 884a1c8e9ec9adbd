"""CSV in which no text is a formula."""

import re

import pandas as pd

from sae_dash.core import InputError

from .cells import writable
from .publication import Publication

FORMULA_START = r"\s*[=+\-@＝＋－＠]|\t"
_FORMULA = re.compile(FORMULA_START)
_NEGATIVE_NUMBER = re.compile(r"-[0-9]*\.?[0-9]+([eE][+-]?[0-9]+)?")


def _inert(value: object) -> object:
    """An apostrophe before text that a spreadsheet would run."""
    if not isinstance(value, str):
        return value
    text = writable(value)
    return "'" + text if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def frame_csv(frame: pd.DataFrame) -> str:
    """Any frame with its index, at full precision."""
    flat = frame.reset_index(allow_duplicates=True)
    for place, dtype in enumerate(flat.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            flat.isetitem(place, flat.iloc[:, place].astype(object).map(_inert))
    return flat.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def csv_bytes(publication: Publication) -> bytes:
    """The estimates, with the byte-order mark by which Excel knows UTF-8."""
    return frame_csv(publication.long_estimates(credit=publication.credit)).encode("utf-8-sig")


def change_csv_bytes(publication: Publication) -> bytes:
    change = publication.change
    if change is None:
        raise InputError(
            "There is no change to export: the chosen model has neither several periods nor groups."
        )
    texts = {"warning": publication.warning, "credit": publication.credit}
    rows = change.rows().assign(**{name: text for name, text in texts.items() if text})
    return frame_csv(rows).encode("utf-8-sig")
