"""The starting projects, each built once through the pages and then copied."""

from dataclasses import dataclass, field

from . import controls as c

_LABELS = {"data.labels.name": "name", c.REGION: "region"}
_PEOPLE = {c.POPULATION: "population"}
_STRICT = {c.CAUTION[0]: 12, c.SUPPRESS[0]: 23}  # where the usual limits would suppress nothing
_X1 = {c.TERMS: ["x1"]}


@dataclass(frozen=True)
class Kind:
    """`settings` are made one by one. `later` are further surveys, such as with one more year."""

    survey: str
    settings: dict
    units: bool = False
    census: str | None = None
    later: tuple = ()
    at_risk: str | None = None
    more_indicators: int = 0
    groups: dict = field(default_factory=dict)  # each one's column of people


def _columns(name, scale):
    own = {"response": name, "scale": scale, "uncertainty": "variance", "spread": f"{name}_var"}
    return {f"data.columns.{key}": value for key, value in (own | {"sample_size": "n"}).items()}


def _design(**design):
    return {f"data.design.{key}": value for key, value in (design | {"weights": "weight"}).items()}


_INCOME, _POVERTY = _columns("income", "number") | _PEOPLE, _columns("poverty", "share") | _PEOPLE
_YEARS = {"data.survey.period": "year"}
_POOR = _design(response="poor", question="share", answers=["1"]) | _PEOPLE
_COUNTS = {"response": "deaths", "uncertainty": "count", "sample_size": "births", "scale": "number"}

KINDS = {
    "plain": Kind("estimates.csv", _INCOME | {c.KIND: "fh"} | _X1 | _STRICT),
    "periods": Kind(
        "years-3.csv", _YEARS | _POVERTY | {c.KIND: "temporal"} | _X1, later=("years-4.csv", "years-5.csv")
    ),
    "groups": Kind(
        "people.csv",
        _POOR | {"data.grouping.column": "owner"} | _X1,
        units=True,
        groups={"owner 0": "first_people", "owner 1": "second_people"},
    ),
    "periods-groups": Kind(
        "places-3.csv",
        _YEARS | _INCOME | {"data.grouping.column": "place"} | _X1,
        later=("places-4.csv",),
        groups={"rural": "first_people", "urban": "second_people"},
    ),
    "indicators": Kind("estimates.csv", _POVERTY | _X1 | _STRICT, more_indicators=1),
    "multivariate": Kind(
        "estimates.csv", _INCOME | {c.KIND: "multivariate"} | _X1 | {"model.companions": ["spending"]}
    ),
    "poverty-map": Kind(
        "households.csv",
        _design(response="income", question="income", threshold=280)
        | _PEOPLE
        | {c.KIND: "ebp", c.TERMS: ["schooling"], c.REPLICATES: 10, "model.draws": 10}
        | {"model.indicators": ["head_count", "gini"]},
        units=True,
        census="census.csv",
    ),
    "direct-shares": Kind(
        "all-people.csv", _POOR | {c.KIND: "direct", c.RULE[0]: "nchs"}, units=True, later=("people.csv",)
    ),
    "counts": Kind(
        "deaths.csv", {f"data.columns.{key}": value for key, value in _COUNTS.items()} | _X1, at_risk="births"
    ),
}


def opened(site, name):
    """A tab on a fresh copy."""
    if name not in site.starts:
        site.starts[name] = _built(site, KINDS[name])
    return site.new_tab(like=site.starts[name])


def _built(site, kind):
    tab = site.new_tab()

    def must(accepted):
        assert accepted and not site.crashes, (tab.moves[-1], tab.refusal, site.crashes)

    # Models is quick to draw, and any page takes any command.
    if kind.units:
        must(tab.set("models", "data.kind", "unit"))
    files = {
        "survey": kind.survey,
        "covariates": "areas.csv",
        "census": kind.census,
        "boundaries": "map.json",
    }
    for slot, name in files.items():
        must(name is None or tab.upload("models", slot, name))
    people = {c.GROUP_POPULATION + group: column for group, column in kind.groups.items()}
    for path, value in (_LABELS | kind.settings | people).items():
        must(tab.set("models", path, value))
    must(tab.press("fit", *c.FIT))
    for _ in range(kind.more_indicators):
        must(tab.tick("indicators", c.TO_ADD, tab.page("indicators").find(c.TO_ADD)[0].item, True))
        must(tab.press("indicators", *c.ADD_INDICATORS))
        must(tab.press("indicators", *c.ESTIMATE_ALL))
    assert not tab.page("export").obstacle, (tab.page("export").obstacle, tab.page("fit").notices)
    return tab.project
