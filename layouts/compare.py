"""Compare: the model's estimates against the direct ones."""

from typing import Any

import pandas as pd

from sae_dash import figures
from sae_dash.core.assessment import Comparison
from sae_dash.export import headline
from sae_dash.figures.text import formatted
from sae_dash.project.models import current_fit, kind_of
from sae_dash.project.publishing import (
    BiasReview,
    bias_remedies,
    bias_review,
    brown_test,
    likely_cause,
    model_table,
    root_mean_square,
    rule_of,
    understates_inequality,
)
from sae_dash.project.tables import Workspace, measure

from .components import blocks, tables
from .context import PageContext

_REGIONS_SHOWN = 6


def layout(context: PageContext) -> list[Any]:
    workspace = context.workspace
    fit, table, shown, limits = (
        current_fit(workspace),
        model_table(workspace),
        measure(workspace),
        rule_of(workspace),
    )
    if not kind_of(context.analysis.model).modelled:
        return blocks.lead("These are the direct estimates themselves. Fit a model to compare it with them.")
    test, review = brown_test(fit), bias_review(workspace)
    precision = headline(table, limits)
    if review is None:
        first, rest = precision, [_why_untested(workspace)]
    else:
        trust = "Its CVs leave that bias out." if review.fails else precision
        first, rest = review.headline, [review.caveat, trust]
    page = [
        *blocks.lead(first, " ".join(filter(None, [*rest, _brown(test), blocks.unbenchmarked(context)]))),
        *(_advice(context, review) if review and review.fails else []),
        _key_figures(table, test),
        *([_bias_panel(review, shown, table["estimate"])] if review else []),
        blocks.columns(
            blocks.chart(
                context,
                "Model against direct",
                figures.direct_against_model(table, shown),
                "The model pulls extreme figures in, so the fitted line is the flatter.",
            ),
            blocks.chart(
                context,
                "From the least precise area to the most",
                figures.line_plot(table, shown),
                "The two should converge as samples improve.",
            ),
        ),
    ]
    explained = {"cv": "The standard error as a share of the estimate.", "mse": "The expected squared error."}
    for kind in ("cv", "mse"):
        name = kind.upper()
        page.append(
            blocks.columns(
                blocks.chart(
                    context,
                    f"{name}: the spread",
                    figures.precision_boxes(table, kind, limits),
                    explained[kind],
                ),
                blocks.chart(
                    context,
                    f"{name}: area by area",
                    figures.precision_ordered(table, kind, limits),
                    "Lower is better.",
                ),
            )
        )
    return page


def _why_untested(workspace: Workspace) -> str:
    if understates_inequality(workspace):
        return (
            "Small samples understate inequality, so the direct estimates are no standard to judge by: "
            "a model that agrees with them is too low as well."
        )
    return "Too few areas differ from their direct estimates to test for bias."


def _brown(test: Comparison | None) -> str:
    """Only a failure is news: the test passes almost any model."""
    if test is None or not test.p_value < blocks.SIGNIFICANT:
        return ""
    return "The Brown test finds that single areas differ from the survey's figures by more than chance."


def _advice(context: PageContext, review: BiasReview) -> list[Any]:
    remedies = [
        blocks.callout(
            remedy.reason,
            title="Remedy:",
            action=blocks.button(remedy.label, "mend-bias", remedy.label, look="light btn-sm"),
        )
        for remedy in bias_remedies(context.workspace, review)
    ]
    return [
        blocks.callout(likely_cause(context.workspace, review), "warning", title="Likely cause:"),
        *remedies,
    ]


def _bias_panel(review: BiasReview, shown: figures.Measure, like: pd.Series) -> Any:
    def rows(checks: list[Any]) -> Any:
        cells = [
            [
                check.place,
                "Population" if check.by_population else "Equal",
                f"{check.test.areas:,}",
                shown.format(check.test.direct, like),
                shown.format(check.test.estimate, like),
                formatted(check.test.bias, "+.1%"),
                figures.p_value(check.p_value),
                blocks.tag("Fails", "suppress") if check.fails else "",
            ]
            for check in checks
        ]
        return tables.plain(
            ["Average of", "Weights", "Areas", "Direct", "Model", "Bias", "p", ""], cells, text_columns=2
        )

    regions = sorted(review.regions, key=lambda check: check.test.p_value)
    first, rest = regions[:_REGIONS_SHOWN], regions[_REGIONS_SHOWN:]
    return blocks.panel(
        "The test for bias",
        rows([*review.overall, *first]),
        *([blocks.fold("other-regions", "The other regions", rows(rest))] if rest else []),
        help="Direct estimates are noisy but unbiased, so the averages should agree. The p-values allow "
        "for the number of tests. A region needs five sampled areas.",
    )


def _key_figures(table: pd.DataFrame, test: Comparison | None) -> Any:
    paired = table[table["direct_mse"] > 0]
    cards = []
    if test:
        p = figures.p_value(test.p_value)
        p = p if p.startswith("<") else f"= {p}"
        details = f"{test.df:,} degrees of freedom, p {p}. A pass proves little"
        cards += [
            ("Brown test W", f"{test.statistic:,.2f}", details),
            ("Correlation", formatted(test.correlation, ".2f"), "Direct against the regression part"),
            (
                "More precise in",
                f"{(paired['mse'] < paired['direct_mse']).sum():,} of {len(paired):,}",
                "Sampled areas, by MSE",
            ),
        ]
    if "truth" in table:
        sampled = table[table["sampled"]]
        direct, model = (
            root_mean_square(sampled[column] - sampled["truth"]) for column in ("direct", "estimate")
        )
        change = f"{abs(1 - model / direct):.0%} {'smaller' if model <= direct else 'larger'}"
        cards.append(("Error against the truth", change, "Than the survey's, in sampled areas"))
    return blocks.key_figures(*cards)
