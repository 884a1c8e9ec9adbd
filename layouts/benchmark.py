"""Benchmark: making the areas add up to known totals, and adding them up by region."""

from typing import Any

import pandas as pd
from dash import html

from sae_dash import figures
from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.export import Results
from sae_dash.figures.release import is_benchmarked
from sae_dash.project.models import layers_of
from sae_dash.project.publishing import (
    METHOD_LABELS,
    METHOD_RULES,
    ORIGIN_RULES,
    Indicator,
    awaiting_targets,
    benchmarked_layers,
    check_benchmark,
    is_additive,
    lifted_by_benchmark,
    own_figures,
    results_of,
    shown_slice,
    targets_in_doubt,
)
from sae_dash.project.state import edited
from sae_dash.project.tables import NotReady, label_columns, measure, targets_confirmed

from .components import blocks, files, forms, jobs, populations, tables
from .components.tables import PER_CENT, Column
from .context import Action, PageContext

_PATH = "indicator.benchmark"
_SOURCES = {"typed": "Figures that I type", "direct": "The survey's own average"}
_ORIGINS = {
    "known": "A register or census (exact)",
    "estimate": "Another source's estimate",
    "survey": "This same survey",
}
_TOTALS = {"estimate": "Estimate", "lower": "Lower 95%", "upper": "Upper 95%"}
_MOST_TYPED_TARGETS = 60
_WHY = (
    "Benchmarking moves the estimates a little, so that they agree with a figure that is already published."
)


def layout(context: PageContext) -> list[Any]:
    workspace = context.workspace
    indicator, shown, problem = Indicator(workspace), measure(workspace), None
    try:
        results = results_of(indicator)
    except NotReady as fault:
        results, problem = results_of(indicator, benchmarked=False), blocks.callout(str(fault), "error")
    label = shown_slice(workspace, results)
    if not is_additive(workspace):
        return _not_additive(context, results, label)
    if targets_in_doubt(workspace):
        problem = blocks.callout(
            "The survey, its unit, the regions or the poverty line has changed since. Correct any that no "
            "longer hold, then confirm them.",
            "error",
            title="The targets were given for other data.",
            action=blocks.button("Confirm the targets", "confirm-targets", look="light btn-sm"),
        )
    elif awaiting := awaiting_targets(indicator):
        problem = _request(context, awaiting, results, label)
    own = results.slices[label]
    options, others = (
        _options(context, own.areas, shown),
        None if problem else _other_layers(indicator, results),
    )
    if not is_benchmarked(own.areas):
        totals = own.national is not None and problem is None and _totals(context, results, label)
        said = _unbenchmarked(indicator, results, label)
        return blocks.present([*blocks.lead(said, _WHY), problem, others, options, totals])
    _, *warnings = results.benchmark_notes[label]
    if lifted := lifted_by_benchmark(indicator):
        warnings.append(
            f"{counted(lifted, 'figure')} would be suppressed but for the benchmark. Raising an estimate "
            "lowers its CV, though no more is known about the area."
        )
    return blocks.present(
        [
            *blocks.lead(_finding(context, results, label, shown), _WHY),
            *(blocks.callout(warning, "warning") for warning in warnings),
            others,
            options,
            blocks.chart(context, "Before and after", figures.benchmark_shift(own.areas, shown)),
            blocks.panel("Benchmarked estimates", tables.grid(_columns(own.areas, shown))),
            _totals(context, results, label),
        ]
    )


def _request(context: PageContext, awaiting: list[str], results: Results, label: str) -> html.Div:
    if results.across and label not in awaiting:
        how = f"Choose {awaiting[0]} at the top of the page, and give its target"
    elif context.analysis.indicator.benchmark.by_region:
        how = "Type or upload each region's target below"
    else:
        how = "Type the target below"
    which = f" for {listed(awaiting, 12)}" if results.across else ""
    return blocks.callout(
        f"{how}, or stop benchmarking. Until then this indicator cannot be published.",
        "error",
        title=f"The benchmark is waiting for a target{which}.",
    )


def _not_additive(context: PageContext, results: Results, label: str) -> list[Any]:
    why = "A region's value is not the average of its areas' values."
    stop = context.analysis.indicator.benchmark.applied and blocks.buttons(_stop_button())
    if results.slices[label].totals is None:
        said = "This indicator cannot be benchmarked or added up."
        return blocks.present(
            [*blocks.lead(said, f"{why} Means, poverty rates and poverty gaps can be."), stop]
        )
    said = "This indicator cannot be benchmarked, but the model has estimated it for the higher levels too."
    return blocks.present([*blocks.lead(said, why), stop, _totals(context, results, label)])


def _unbenchmarked(indicator: Indicator, results: Results, label: str) -> str:
    if whole := results.whole(label):
        return f"Together, the areas' estimates come to {whole.text}. They are not benchmarked."
    obstacle = own_figures(indicator).obstacles[label]
    if isinstance(obstacle, NotReady):
        return "To benchmark or add up the areas, choose the column that holds their population."
    return f"The areas cannot be added up. {obstacle}"


def _finding(context: PageContext, results: Results, label: str, shown: figures.Measure) -> str:
    own, digits = results.slices[label], results.digits["whole"]
    largest = shown.format_difference((own.areas["estimate"] - own.areas["model_estimate"]).abs().max())
    moves = f"none moved by more than {largest.lstrip('+')}"
    if context.analysis.indicator.benchmark.by_region:
        return f"The areas now meet their target in every region; {moves}."
    after, before = (digits.format(own.whole[name].iloc[0]) for name in ("estimate", "model_estimate"))
    return f"The areas now come to {after}, from {before}; {moves}."


def _other_layers(indicator: Indicator, results: Results) -> html.Div | None:
    applied = benchmarked_layers(indicator)
    others = [label for label in indicator.layers() if label not in applied]
    if not (applied and others):
        return None
    return blocks.callout(
        f"Benchmarked: {listed(applied, 12)}. Not benchmarked: {listed(others, 12)}. Part of any difference "
        f"between them comes from the adjustment, and every output says so. Each {results.across} has its "
        "own target: choose it at the top of the page."
    )


def _options(context: PageContext, table: pd.DataFrame, shown: figures.Measure) -> html.Section:
    workspace, settings = context.workspace, context.analysis.indicator.benchmark
    typed, unit = settings.source == "typed", " (%)" if shown.is_share else ""
    is_single, has_error = typed and not settings.by_region, typed and settings.origin == "estimate"
    scope = {False: "All areas together", True: "Each region"}
    origin = ORIGIN_RULES[settings.origin] if settings.origin else "It decides the intervals."
    return blocks.panel(
        "Target",
        settings.applied
        and typed
        and settings.origin is None
        and blocks.callout(ORIGIN_RULES[None], "warning", title="Say where the target comes from."),
        forms.fields(
            *populations.menus(context),
            forms.select(context, f"{_PATH}.by_region", "Benchmark", scope),
            settings.by_region
            and forms.select(context, "data.labels.region", "Region", forms.same(label_columns(workspace))),
            forms.select(context, f"{_PATH}.source", "To", _SOURCES),
            is_single
            and forms.text(context, f"{_PATH}.target", f"Target{unit}", "A mean or a rate, not a sum."),
            typed and forms.select(context, f"{_PATH}.origin", "The target comes from", _ORIGINS, origin),
            is_single and has_error and forms.text(context, f"{_PATH}.error", f"Its standard error{unit}"),
            forms.select(context, f"{_PATH}.method", "Kind", METHOD_LABELS, METHOD_RULES[settings.method]),
        ),
        typed and settings.by_region and "region" in table and _regional(context, table, unit, has_error),
        blocks.buttons(
            _stop_button()
            if settings.applied
            else blocks.button("Apply the benchmark", "benchmark", look="primary")
        ),
    )


def _stop_button() -> html.Button:
    return blocks.button("Stop benchmarking", "unbenchmark")


def _regional(context: PageContext, table: pd.DataFrame, unit: str, has_errors: bool) -> html.Div:
    regions = sorted(table["region"].dropna().unique())
    boxes = [forms.text(context, f"{_PATH}.targets|{region}", f"{region}{unit}") for region in regions]
    errors = [
        forms.text(context, f"{_PATH}.errors|{region}", f"Standard error: {region}{unit}")
        for region in regions * has_errors
    ]
    given = len(context.analysis.indicator.benchmark.targets.keys() & regions)
    columns = f"regions and targets{unit}" + ", with a column “error”" * has_errors
    return blocks.stack(
        *(
            0 < len(each) <= _MOST_TYPED_TARGETS and forms.fields(*each, tight=True)
            for each in (boxes, errors)
        ),
        blocks.buttons(
            files.uploader(context, "Upload the targets", "targets"),
            blocks.help_text(f"A table of {columns}. {given:,} of {len(regions):,} regions have one."),
        ),
    )


def _columns(table: pd.DataFrame, shown: figures.Measure) -> list[Column]:
    spec = tables.exact_format(shown, table["estimate"])
    return [
        *tables.area_names(table),
        *([Column("Region", table["region"])] if "region" in table else []),
        Column("Direct", table["direct"], spec),
        Column("Before", table["model_estimate"], spec),
        Column("After", table["estimate"], spec),
        Column(
            "Shift (points)" if shown.is_share else "Shift",
            (table["estimate"] - table["model_estimate"]) * shown.scale,
            "+" + (spec.replace("%", "f") if shown.is_share else spec),
        ),
        Column("CV before", table["model_cv"], PER_CENT),
        Column("CV after", table["cv"], PER_CENT),
    ]


def _totals(context: PageContext, results: Results, label: str) -> html.Section:
    workspace = context.workspace
    own = results.slices[label]
    help = "The model's own run has estimated them from the census."
    if is_additive(workspace):
        help = "The areas weighted by their populations. The errors allow for the areas sharing one model."
    ask = None
    if is_additive(workspace) and not own_figures(Indicator(workspace)).is_joint:
        why = "For this model it takes a bootstrap. Comparisons, ranks and benchmarks then use it too."
        ask = blocks.buttons(
            jobs.start_button(context, "Add up the areas", "aggregate", "light"), blocks.help_text(why)
        )
    grid = None
    if (totals := own.totals) is not None:
        spec = tables.exact_format(measure(workspace), totals["estimate"])
        columns = [
            Column("Region", totals.index.to_series()),
            Column("Areas", totals["areas"], ",.0f"),
            *(Column(heading, totals[name], spec) for name, heading in _TOTALS.items()),
            Column("CV", totals["cv"], PER_CENT),
            tables.flag_column(totals),
        ]
        grid = tables.grid(columns)
    status, notes = jobs.status(context, "aggregate"), blocks.notes(results.totals_notes)
    return blocks.panel("Regions and the whole", grid, notes, ask, status, help=help)


def _apply(context: PageContext) -> None:
    workspace, settings, applied = (
        context.workspace,
        context.analysis.indicator.benchmark,
        {f"{_PATH}.applied": True},
    )
    # A benchmark that cannot work is refused, not stored. Another period's fault is not this one's.
    trial = Indicator(workspace.with_analysis(edited(workspace.analysis, applied)))
    check_benchmark(trial, layers.shown if (layers := layers_of(workspace)) else "")
    if settings.source == "typed" and settings.origin is None:
        raise InputError("Say where the target comes from: it decides the intervals.")
    context.set(applied)
    if settings.source == "typed" and settings.origin != "survey" and not own_figures(trial).is_joint:
        context.start("aggregate")


def _confirm(context: PageContext) -> None:
    context.words = "Confirmed the targets for the data as they are now"
    context.set(targets_confirmed(context.workspace))


ACTIONS: dict[str, Action] = {
    "benchmark": _apply,
    "confirm-targets": _confirm,
    "unbenchmark": lambda context: context.set({f"{_PATH}.applied": False}),
}
