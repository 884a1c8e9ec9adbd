"""The wording that notes and errors share."""

from collections.abc import Iterable


def listed(names: Iterable[object], most: int = 5) -> str:
    """Name a few things for a message: "A, B and C", or "A, B and 12 more"."""
    words = [str(name) for name in names]
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun: "1 area", "1,200 areas"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
