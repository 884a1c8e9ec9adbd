"""Which columns of a table of areas hold the direct estimate, its uncertainty and its sample size."""

import numpy as np

from sae_dash.project.state import Columns, Scale, Uncertainty
from sae_dash.readers import Table

from .. import names
from .._variances import sampling_variances
from .._workspace import Workspace
from ._profiles import Profile, legible_numbers, once_for_a_table, profiles

# The median CVs that a survey's estimates can have.
LEAST_CV, GREATEST_CV = 0.002, 1.5
_IN_TITLES: dict[str, Uncertainty] = {
    "variance": "variance",
    "varianza": "variance",
    "standard error": "standard_error",
    "error estandar": "standard_error",
    "erreur type": "standard_error",
    "erro padrao": "standard_error",
    "galat baku": "standard_error",
    "margin error": "margin",
}
_MOST_COMPARED = 40


def guess_columns(workspace: Workspace, response: str | None = None) -> Columns:
    """The direct estimate, unless it is given, and the columns that describe it."""
    table, id = workspace.table("survey"), workspace.sources()["survey"].id
    if counts := _counts(table, id, response):
        return counts
    response = response or next(iter(likely_estimates(table, id)), None)
    return described(table, response, id) if response else Columns()


def _counts(table: Table, id: str | None, response: str | None) -> Columns | None:
    """Whole numbers that are named as events, beside those at risk, in a table with no uncertainty."""
    numeric = [
        each for each in profiles(table).values() if each.numeric and each.name != id and each.low >= 0
    ]
    events = [each for each in numeric if each.whole and names.suggests(each.name, names.EVENTS)]
    count = next((each.name for each in events if response in (None, each.name)), None)
    if count is None:
        return None
    at_risk = [each for each in numeric if names.suggests(each.name, names.AT_RISK) and each not in events]
    at_risk = [each for each in at_risk if each.whole or names.suggests(each.name, names.EXPECTED)]
    if not at_risk or _spreads(table, id):
        return None
    per = 1 if names.suggests(at_risk[0].name, names.EXPECTED) else 1000
    return Columns(response=count, scale="number", uncertainty="count", sample_size=at_risk[0].name, per=per)


@once_for_a_table
def likely_estimates(table: Table, id: str | None) -> list[str]:
    """The likeliest first. Whole numbers need a name or an uncertainty that shows they are no count."""
    spreads = _spreads(table, id)
    possible = [
        each
        for each in profiles(table).values()
        if each.name != id and each.name not in spreads and _can_be_estimate(each)
    ]
    owners = {names.stem(spread) for spread in spreads}
    free = _free(table, list(spreads))[:3]
    merits = {}
    for place, each in enumerate(possible):
        has_own = names.acs_margin(each.name) in spreads or not owners.isdisjoint(names.subjects(each.name))
        named = each.says(names.ESTIMATE | names.INCOME | names.SHARE)
        fits = place < _MOST_COMPARED and any(is_plausible(table, each.name, s, spreads[s]) for s in free)
        if has_own or (not _is_named_otherwise(each) and (named or fits or each.is_measured)):
            merits[each.name] = (False, False, False) if has_own else (True, not fits, not named)
    return sorted(merits, key=merits.__getitem__)


def described(table: Table, response: str, id: str | None) -> Columns:
    spreads = {name: kind for name, kind in _spreads(table, id).items() if name != response}
    margin = names.acs_margin(response)
    own = [name for name in spreads if name == margin or names.belongs_to(name, response)]
    unowned = [] if own else _free(table, list(spreads))
    free = [name for name in unowned if _may_describe(table, response, name, spreads)]
    free.sort(key=lambda name: not is_plausible(table, response, name, spreads[name]))
    spread = next(iter(own + free), None)
    kind = spreads[spread] if spread else "variance"
    uppers = [name for name in table.columns if kind == "limits" and names.suggests(name, names.UPPER)]
    columns = Columns(
        response=response,
        scale=_scale(table, response),
        uncertainty=kind,
        spread=spread,
        upper=_companion(table, uppers, response) if kind == "limits" else None,
        confidence=90 if spread and (spread == margin or "90" in names.words(spread)) else 95,
    )
    return columns.model_copy(update={"sample_size": _sample_size(table, columns, id)})


def is_plausible(table: Table, response: str, spread: str, kind: Uncertainty) -> bool:
    """Whether a column, read as this kind of uncertainty, could belong to that estimate."""
    direct, values = legible_numbers(table, response), legible_numbers(table, spread)
    if kind == "limits":
        return bool((values <= direct).sum() > 0.9 * values.count())
    if profiles(table)[spread].median < 0 or not (values > 0).any() or not direct.count():
        return False
    typical, level = float(values[values > 0].median()), float(direct.abs().median())
    in_units = {"variance": np.sqrt(typical), "cv": typical * level, "cv_per_cent": typical * level / 100}
    error = in_units.get(kind, typical / 2 if kind == "margin" else typical)
    return bool(LEAST_CV * level <= error <= GREATEST_CV * max(level, direct.std()))


def _may_describe(table: Table, response: str, spread: str, kinds: dict[str, Uncertainty]) -> bool:
    """Variances and standard errors are often misnamed as each other, which the data check asks about."""
    alike: tuple[Uncertainty, ...] = ("variance", "standard_error")
    readings = alike if kinds[spread] in alike else (kinds[spread],)
    return any(is_plausible(table, response, spread, kind) for kind in readings)


@once_for_a_table
def _spreads(table: Table, id: str | None) -> dict[str, Uncertainty]:
    """The columns that are named as an uncertainty, in order of preference."""
    numeric = {name: each for name, each in profiles(table).items() if each.numeric and name != id}
    margins = set(map(names.acs_margin, numeric))
    found: dict[str, Uncertainty] = {}
    for name, each in numeric.items():
        titled = next((kind for words, kind in _IN_TITLES.items() if words in each.title), None)
        if kind := "margin" if name in margins else names.uncertainty_of(name) or titled:
            found[name] = kind
    ranks = list(names.UNCERTAINTY)
    # Whoever has smoothed the variances did so for the model.
    order = sorted(found, key=lambda c: (ranks.index(found[c]), not names.suggests(c, names.SMOOTHED)))
    return {c: "cv_per_cent" if found[c] == "cv" and numeric[c].median > 1 else found[c] for c in order}


def _can_be_estimate(each: Profile) -> bool:
    varies = each.distinct > 1 or each.filled == 1
    return each.numeric and varies and not (each.is_dummy or each.is_period)


def _is_named_otherwise(each: Profile) -> bool:
    if each.is_sample_size or each.is_weight or names.suggests(each.name, names.BY_PRODUCT | names.UPPER):
        return True
    counts = names.ID | names.REGION | names.HEADCOUNT | names.SAMPLE_SIZE | {"count", "size", "num"}
    return each.whole and (names.suggests(each.name, counts) or names.is_code(each.name))


def _free(table: Table, candidates: list[str]) -> list[str]:
    """Those that are named after no other column."""
    taken = set(candidates)
    others = [name for name, each in profiles(table).items() if each.numeric and name not in taken]
    subjects = {subject for name in others for subject in names.subjects(name)}
    margins = set(map(names.acs_margin, others))
    return [name for name in candidates if names.stem(name) not in subjects and name not in margins]


def _companion(table: Table, candidates: list[str], response: str) -> str | None:
    own = [name for name in candidates if names.belongs_to(name, response)]
    return next((name for name in own + _free(table, candidates) if name != response), None)


def _sample_size(table: Table, columns: Columns, id: str | None) -> str | None:
    """An effective size if there is one, since that is what goes with the variances."""
    smoothed = names.suggests(columns.spread or "", names.SMOOTHED)
    sizes = [each.name for each in profiles(table).values() if each.is_sample_size and each.name != id]
    sizes.sort(
        key=lambda c: (not names.suggests(c, names.EFFECTIVE), names.suggests(c, names.SMOOTHED) != smoothed)
    )
    found = _companion(table, sizes, columns.response or "")
    return found or ("N" if "N" in table.columns and _implies_size(table, columns, "N") else None)


def _implies_size(table: Table, columns: Columns, column: str) -> bool:
    """Whether the variances are about those of samples of this size, rather than of far smaller ones."""
    used = [columns.response, columns.spread, column]
    if columns.uncertainty == "limits" or not all(name and table.kind(name) == "number" for name in used):
        return False
    direct = table.numbers(columns.response or "")
    whole = {"share": 1, "per_cent": 100, None: 100}.get(columns.scale)
    of_one_unit = direct * (whole - direct) if whole else direct**2
    effects = sampling_variances(table, columns, direct) * table.numbers(column) / of_one_unit
    return bool(effects.median() < (10 if whole else 3))


def _scale(table: Table, response: str) -> Scale | None:
    """None where the values may be per cents: only the user can know."""
    each = profiles(table)[response]
    if table.kind(response) != "number" or not 0 <= each.low <= each.high <= 100:
        return "number"
    if table.is_per_cent(response):
        return "per_cent"
    if each.high <= 1:
        return "share"
    return None if each.says(names.SHARE) else "number"
