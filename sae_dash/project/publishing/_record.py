"""The technical record of an indicator's figures: notes on the data, and every setting."""

from collections.abc import Iterator

from sae_dash import __version__, export
from sae_dash.core import Fit
from sae_dash.core.inputs import listed
from sae_dash.project.models import kind_of, layers_of, traits_of
from sae_dash.project.tables import (
    LEVELLED,
    UNCERTAINTY_LABELS,
    Workspace,
    column_names,
    geography,
    phrasing_of,
    prepare_areas,
    question_notes,
)
from sae_dash.project.tables.preparation import effect_in_words, in_words

from ._figures import rule_for
from ._indicators import Indicator
from ._plan import benchmarked_layers
from ._slices import has_counts


def data_notes(workspace: Workspace) -> list[str]:
    what = {"survey": "survey data", "covariates": "covariates", "census": "census"}
    every = layers.view(None) if (layers := layers_of(workspace)) else workspace
    notes = [
        f"The {what[role]}: {source.file.name}, {len(every.table(role)):,} rows."
        for role, source in workspace.sources().items()
    ]
    for source in workspace.sources().values():
        if marks := [f"“{mark}”" for mark in source.reading.missing_marks]:
            notes.append(f"Treated as missing in {source.file.name}: {listed(marks, len(marks))}.")
    notes += [*_steps(workspace), *_area_notes(workspace)]
    if (people := prepare_areas(workspace).population) is not None and has_counts(workspace):
        name = column_names(workspace)(str(people.name))
        notes.append(
            f"A count is the share times '{name}', which must count the same units as the share does."
        )
    if workspace.analysis.model.pooled:
        notes.append("The sampling variances are pooled over the areas, by sample size.")
    if traits_of(workspace.analysis.model).spatial:
        notes += geography.neighbours(workspace).notes
    return notes


def _steps(workspace: Workspace) -> Iterator[str]:
    for role, source in workspace.sources().items():
        for number, step in enumerate(source.steps, 1):
            before, after = workspace.prepared(role, number - 1).table, workspace.prepared(role, number)
            words = in_words(step, phrasing_of(before, workspace.analysis.column_names))
            yield f"{source.file.name}, step {number}: {words}. {effect_in_words(before, after)}"


def _area_notes(workspace: Workspace) -> list[str]:
    """With those on the question worded for readers."""
    notes = prepare_areas(workspace).notes
    if workspace.data.kind != "unit":
        return list(notes)
    table, design = workspace.table("survey"), workspace.data.design
    readable = question_notes(table, design, phrasing_of(table, workspace.analysis.column_names))
    reworded = dict(zip(question_notes(table, design), readable, strict=True))
    return [reworded.get(note, note) for note in notes]


def settings_of(indicator: Indicator, fit: Fit) -> list[tuple[str, str, str]]:
    workspace = indicator.latest
    data, analysis = workspace.data, workspace.analysis
    sections: dict[str, dict[str, object]] = {"Data": {}}
    for role, source in workspace.sources().items():
        sections["Data"] |= {
            f"{role} file": source.file.name,
            f"{role} sheet": workspace.table(role).options.sheet,
            f"{role} SHA-256": source.file.digest,
            f"{role} id column": source.id,
            f"{role} period column": source.period,
        }
        sections["Data"] |= {f"{role} step {n}": in_words(step) for n, step in enumerate(source.steps, 1)}
    if data.kind == "area":
        columns = data.columns
        sections["Data"] |= {
            "direct estimate": columns.response,
            UNCERTAINTY_LABELS[columns.uncertainty]: columns.spread if columns.has_spread else None,
            "upper limit": columns.upper if columns.uncertainty == "limits" else None,
            "confidence level": f"{columns.confidence:g}%" if columns.uncertainty in LEVELLED else None,
            "sample size": columns.sample_size,
        }
    else:
        sections["Data"] |= {"value column": data.design.response, "subpopulation": data.design.subpopulation}
    sections["Data"] |= {f"{label} column": column for label, column in data.labels.model_dump().items()}
    sections["Model"] = {"name": analysis.model.name, "kind": kind_of(analysis.model).label}
    sections["Model"] |= {
        name: ", ".join(map(str, value)) if isinstance(value, list | tuple) else value
        for name, value in fit.settings.items()
        if name not in ("period", "group")
    }
    if traits_of(analysis.model).spatial:
        rule = data.neighbours
        detail = {"nearest": rule.k, "distance": rule.distance, "file": rule.file and rule.file.name}
        sections["Neighbours"] = {
            "rule": rule.rule,
            "by": detail.get(rule.rule),
            "islands linked": rule.link_islands,
        }
    sections["Data"]["columns of codes"] = ", ".join(data.remedies.categories) or None
    sections["Data"]["columns left out"] = ", ".join(data.remedies.unused_columns) or None
    for column, levels in data.remedies.recoded.items():
        sections["Data"][f"recoded in {column}"] = ", ".join(f"{old} as {new}" for old, new in levels.items())
    sections["Data"]["column of groups"] = data.grouping.column
    for view in benchmarked_layers(indicator).values():
        benchmark = view.analysis.indicator.benchmark
        section: dict[str, object] = {"method": benchmark.method, "by region": benchmark.by_region}
        sections[", ".join(["Benchmark", *view.data.shown])] = section
        if benchmark.source == "direct":
            section["target for all areas"] = "the direct estimates' average"
            continue
        typed = {"target": (benchmark.target, benchmark.targets)}
        typed |= (
            {"standard error": (benchmark.error, benchmark.errors)} if benchmark.origin == "estimate" else {}
        )
        for what, (single, regional) in typed.items():
            values = regional if benchmark.by_region else {"all areas": single}
            section |= {f"{what} for {name}": value for name, value in values.items()}
        section["origin of the target"] = benchmark.origin
    sections["Release"] = dict(export.rule_settings(rule_for(indicator)))
    sections["Software"] = {"sae-dash": __version__}
    return [
        (section, name, {True: "yes", False: "no"}[value] if isinstance(value, bool) else str(value))
        for section, values in sections.items()
        for name, value in values.items()
        if value is not None
    ]
