"""Typed records of an estimator's arguments, and the plain mapping in which a fit keeps them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self, get_type_hints


@dataclass(frozen=True, kw_only=True)
class EstimatorSettings:
    """The arguments of a call, without its tables. A field may be a record of several of them."""

    def plain(self) -> dict[str, Any]:
        """As `Fit.settings` has them: by argument name, with values that JSON can hold."""
        plain: dict[str, Any] = {}
        for each in fields(self):
            value = getattr(self, each.name)
            if isinstance(value, EstimatorSettings):
                plain |= value.plain()
            else:
                plain[each.name] = list(value) if isinstance(value, tuple) else value
        return plain

    @classmethod
    def of(cls, plain: Mapping[str, Any]) -> Self:
        """The reverse of `plain`. A setting that is newer than the fit takes its field's default."""
        values: dict[str, Any] = {}
        for name, kind in get_type_hints(cls).items():
            if isinstance(kind, type) and issubclass(kind, EstimatorSettings):
                values[name] = kind.of(plain)
            elif name in plain:
                values[name] = tuple(plain[name]) if isinstance(plain[name], list) else plain[name]
        return cls(**values)
