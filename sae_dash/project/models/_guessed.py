"""Keeping track of the roles that are only guesses. Once set, confirmed or fitted, they are the user's."""

from collections.abc import Iterable

from sae_dash.project.state import Analysis, value_at


def _paths(part: str, *fields: str) -> tuple[str, ...]:
    return tuple(f"data.{part}.{name}" for name in fields)


# What is guessed as one, and so becomes the user's as one.
ROLES = {
    "kind": ("data.kind",),
    "id": _paths("survey", "id", "matches", "keep_first"),
    "estimate": _paths("columns", "response"),
    "scale": _paths("columns", "scale"),
    "uncertainty": _paths("columns", "uncertainty", "spread", "upper", "confidence", "per"),
    "size": _paths("columns", "sample_size"),
    "value": _paths("design", "response"),
    "question": _paths(
        "design", "question", "answers", "non_answers", "reviewed", "denominator", "line_column", "threshold"
    ),
    "replicates": _paths("design", "replicate_weights", "replication", "fay", "replicate_scale"),
    **{name: _paths("design", name) for name in ("weights", "strata", "clusters")},
    **{name: _paths("labels", name) for name in ("name", "region", "population")},
}
OF_ESTIMATES = frozenset({"estimate", "scale", "uncertainty", "size"})
OF_UNITS = frozenset({"value", "question", "replicates", "weights", "strata", "clusters"})
# Whoever says what kind of figure a column holds has accepted that column.
_IMPLIED = {"scale": "estimate", "uncertainty": "estimate", "question": "value"}
_ALSO_OF_THE_QUESTION = _paths("design", "per_cent_of_median", "further_lines")


def without_edited(roles: Iterable[str], paths: Iterable[str]) -> tuple[str, ...]:
    """Those that an edit of these paths leaves as guesses."""
    edited = {path.partition("|")[0] for path in paths}
    chosen = {role for role, own in ROLES.items() if not edited.isdisjoint(own)}
    chosen |= set() if edited.isdisjoint(_ALSO_OF_THE_QUESTION) else {"question"}
    chosen |= {_IMPLIED[role] for role in chosen & _IMPLIED.keys()}
    if chosen & {"id", *OF_ESTIMATES, *OF_UNITS} or edited & {"data.survey.period", "data.grouping.column"}:
        chosen |= {"kind"}
    return tuple(role for role in roles if role not in chosen)


def still_guessed(before: Analysis, after: Analysis) -> tuple[str, ...]:
    roles = after.data.guessed.roles
    is_confirmed = before.data.unconfirmed and not after.data.unconfirmed
    if not roles or is_confirmed or after.others or after.results != before.results:
        return ()
    if not (before.data.survey and after.data.survey):
        return roles
    paths = [path for own in ROLES.values() for path in own]
    paths += [*_ALSO_OF_THE_QUESTION, "data.survey.period", "data.grouping.column"]
    return without_edited(roles, [path for path in paths if value_at(before, path) != value_at(after, path)])
