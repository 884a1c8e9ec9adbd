"""A plotly figure as plain data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import orjson
import pandas as pd
import plotly.graph_objects as go


@dataclass(frozen=True, eq=False)
class Figure:
    """Making a `go.Figure` and serialising it takes longer than most pages' whole work, so it is put off.

    The tests validate each kind of figure through `data` and `layout`.
    """

    spec: dict[str, Any]

    @property
    def height(self) -> int:
        return int(self.spec["layout"]["height"])

    @property
    def is_thinned(self) -> bool:
        """Whether a cloud of points shows only a selection of them."""
        return any("thinned_from" in trace.get("meta", {}) for trace in self.spec["data"])

    def to_json(self, **more: Any) -> str:
        return orjson.dumps(self.spec | more, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY).decode()

    def to_dict(self) -> dict[str, Any]:
        whole: dict[str, Any] = orjson.loads(self.to_json())
        return whole

    @property
    def data(self) -> Any:
        return self._validated.data

    @property
    def layout(self) -> Any:
        return self._validated.layout

    @cached_property
    def _validated(self) -> go.Figure:
        return go.Figure(self.spec)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return value.tolist()
    if value is pd.NA:
        return None
    raise TypeError(f"A figure cannot hold a {type(value).__name__}.")
