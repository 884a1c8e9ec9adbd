"""What is asked of a fit: its regions, its benchmarks and the change to judge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class Plan:
    """The arguments of `tabulate`, which says what they mean."""

    share: pd.Series | None = None
    by: pd.DataFrame | None = None
    is_share: bool = False
    all_groups: bool = False
    change: tuple[str, str] | None = None
    benchmarks: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    empty: Sequence[Any] = ()

    def share_in(self, label: str) -> pd.Series | None:
        """The areas' weights in one period or group."""
        if self.share is None or self.share.index.nlevels == 1:
            return self.share
        own = self.share[self.share.index.get_level_values(0).astype(str) == label]
        return own.droplevel(0) if len(own) else None
