"""Small area estimators. The names in `__all__` are the public interface."""

from ._errors import InputError
from ._fit import Fit

__all__ = [
    "Fit",
    "InputError",
]
