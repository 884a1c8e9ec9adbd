"""The test for bias on a model's figures: over all areas, by population and by region."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_dash.core.assessment import BiasTest, bias_terms, bias_test
from sae_dash.core.survey import INEQUALITY
from sae_dash.figures.text import formatted, p_equals
from sae_dash.language import listed, say
from sae_dash.project.models import bias_in_words, current_fit, kind_of
from sae_dash.project.tables import FITTED, Workspace, prepare_areas, remembered

from ._figures import AS_PUBLISHED
from ._plan import is_additive
from ._results import area_table

_LEVEL = 0.05
# A warning on every published figure takes strong evidence of a bias that matters.
_CLEAR_LEVEL, _CLEAR_SIZE = 0.01, 0.01
EQUAL, BY_POPULATION = "All sampled areas", "Weighted by population"


@dataclass(frozen=True)
class Check:
    scope: str
    test: BiasTest
    among: int  # Bonferroni's factor
    by_population: bool

    @property
    def place(self) -> str:
        return EQUAL if self.scope == BY_POPULATION else self.scope

    @property
    def p_value(self) -> float:
        return min(1.0, self.test.p_value * self.among)

    @property
    def fails(self) -> bool:
        return self.p_value < _LEVEL

    @property
    def p_in_words(self) -> str:
        return p_equals(self.p_value)


@dataclass(frozen=True)
class BiasReview:
    overall: list[Check]
    regions: list[Check]

    @property
    def leading(self) -> Check:
        """The first overall test that fails, or else the one with equal weights."""
        return next((check for check in self.overall if check.fails), self.overall[0])

    @property
    def failing_regions(self) -> list[Check]:
        return [check for check in self.regions if check.fails]

    @property
    def fails(self) -> bool:
        return self.leading.fails or bool(self.failing_regions)

    @property
    def headline(self) -> str:
        if self.leading.fails:
            return _fails(self.leading)
        if failing := self.failing_regions:
            places = [f"{check.scope} ({bias_in_words(check.test)})" for check in failing]
            return say(
                "The model passes the test for bias overall, but fails it in {regions}.",
                regions=listed(places),
            )
        return say(
            "The test for bias finds none beyond chance: against the survey, the estimates are "
            "{bias} on average ({p}).",
            bias=bias_in_words(self.leading.test),
            p=self.leading.p_in_words,
        )

    @property
    def caveat(self) -> str:
        if self.leading.fails:
            places = [check.scope for check in self.failing_regions]
            return say("It also fails in {regions}.", regions=listed(places)) if places else ""
        if (reach := self.leading.test.detectable) < 1:
            return say("It could have missed a bias of up to about {size}.", size=formatted(reach, ".1%"))
        return say("The survey's average is so uncertain that it could have missed even a large bias.")


def _fails(check: Check) -> str:
    return say("The model fails the test for bias: {failure}.", failure=_failure(check))


def _failure(check: Check) -> str:
    parts = {"bias": bias_in_words(check.test), "p": check.p_in_words}
    if check.scope == BY_POPULATION:
        return say(
            "against the survey, its estimates are {bias} on average, weighted by population ({p})", **parts
        )
    return say("against the survey, its estimates are {bias} on average ({p})", **parts)


def understates_inequality(workspace: Workspace) -> bool:
    """Small samples do, so the direct estimates are then no standard to judge by."""
    return workspace.data.kind == "unit" and workspace.analysis.model.indicator in INEQUALITY


def bias_review(workspace: Workspace, *, published: bool = False) -> BiasReview | None:
    """Of the active model, after any benchmarking if `published`. None where no test is possible."""
    if not kind_of(workspace.analysis.model).modelled or understates_inequality(workspace):
        return None
    if published and workspace.analysis.indicator.benchmark.applied:
        return _published_review(workspace)
    return _own_review(workspace)


@remembered(*FITTED)
def _own_review(workspace: Workspace) -> BiasReview | None:
    return _review(workspace, None)


@remembered(*AS_PUBLISHED)
def _published_review(workspace: Workspace) -> BiasReview | None:
    return _review(workspace, area_table(workspace)["estimate"])


def _review(workspace: Workspace, benchmarked: pd.Series | None) -> BiasReview | None:
    areas, terms = prepare_areas(workspace), bias_terms(current_fit(workspace))
    terms = terms[terms.index.isin(areas.ids)]
    people = areas.population if is_additive(workspace) else None
    people = people if people is not None and (people.reindex(terms.index) >= 0).all() else None
    noise = 0.0
    if benchmarked is not None:
        terms = terms.assign(estimate=benchmarked.reindex(terms.index))
        # The benchmark moves every area by an amount that has a sampling error of its own.
        noise = float(np.nan_to_num(bias_test(terms, people).std_error))

    def testable(tests: dict[str, BiasTest]) -> dict[str, BiasTest]:
        return {
            scope: replace(test, std_error=float(np.hypot(test.std_error, noise)))
            for scope, test in tests.items()
            if np.isfinite(test.std_error)
        }

    weighted = {} if people is None else {BY_POPULATION: bias_test(terms, people)}
    overall = testable({EQUAL: bias_test(terms), **weighted})
    groups = [] if areas.regions is None else list(terms.groupby(areas.regions.reindex(terms.index)))
    regions = testable({str(name): bias_test(rows, people) for name, rows in groups if len(groups) > 1})
    # The level is shared equally by each overall test and the regions together.
    families = len(overall) + bool(regions)
    if not overall:
        return None
    return BiasReview(
        [Check(scope, test, families, scope == BY_POPULATION) for scope, test in overall.items()],
        [Check(scope, test, families * len(regions), people is not None) for scope, test in regions.items()],
    )


def _follows_given_targets(workspace: Workspace) -> bool:
    benchmark = workspace.analysis.indicator.benchmark
    return benchmark.applied and benchmark.source == "typed"


def bias_finding(workspace: Workspace) -> str:
    """For the report. It may name regions."""
    benchmarked = workspace.analysis.indicator.benchmark.applied
    judged = benchmarked and not _follows_given_targets(workspace)
    if (review := bias_review(workspace, published=judged)) is None:
        return ""
    scope = ""
    if judged:
        scope = say("This is after benchmarking.")
        if (own := bias_review(workspace)) is not None and own.leading.fails:
            scope += " " + say("Before it, the model fails: {failure}.", failure=_failure(own.leading))
    elif benchmarked:
        scope = say("This is before benchmarking to given targets, which need not agree with the survey.")
    return " ".join(filter(None, [review.headline, review.caveat, scope]))


def bias_doubt(workspace: Workspace) -> str:
    """Only a clear failure of the published figures as a whole. It names no place."""
    review = None if _follows_given_targets(workspace) else bias_review(workspace, published=True)
    for check in review.overall if review else []:
        if check.p_value < _CLEAR_LEVEL and abs(check.test.bias) >= _CLEAR_SIZE:
            return _fails(check)
    return ""
