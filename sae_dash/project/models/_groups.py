"""The model of an area's groups: Rao and Yu's, with an independent effect for each group."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from sae_dash.core import Fit, InputError
from sae_dash.core.inputs import quote
from sae_dash.core.panel import groups_of, sampling_covariances
from sae_dash.figures import number
from sae_dash.language import later, listed, say
from sae_dash.project.tables import Layers, Workspace, prepare_units
from sae_dash.project.tables.preparation import ColumnNames

from ._calls import Call
from ._kind import Kind, Option
from ._long_table import (
    LONG_FLAGS,
    long_call,
    long_details,
    long_obstacle,
    long_options,
    long_traits,
    preferred_scale,
    with_own_estimates,
)
from ._recommended import pooling_inputs
from ._words import covariates_in_words, scale_in_words, unsampled_in_words

_MOST_CORRELATION = 0.9


def _options(workspace: Workspace) -> Iterator[Option]:
    yield from long_options(workspace)
    if workspace.data.kind == "area":
        help = "Above 0 where the groups share households or clusters."
        yield Option("sampling_correlation", "Correlation of the samples", help, advanced=True)


def _obstacle(workspace: Workspace) -> str:
    if workspace.data.grouping.shown is None:
        return "This model needs groups. Name the column that holds them."
    return long_obstacle(workspace)


def _sampling_correlation(layers: Layers) -> float:
    """Groups that share clusters err together. It is the mean over successive groups, for their values."""
    workspace = layers.workspace
    if workspace.data.kind == "area":
        return workspace.analysis.model.sampling_correlation
    (units, arguments), id = pooling_inputs(layers.view(None)), prepare_units(workspace).id
    design = {
        k: v for k, v in arguments.items() if not k.startswith(("indicator", "threshold", "denominator"))
    }
    if not design.keys() & {"clusters", "replicate_weights"}:
        return 0
    values = list(layers.each(lambda view: prepare_units(view).survey[view.data.design.response]).values())
    found = []
    for first, second in pairwise(values):
        with suppress(InputError):  # no area has two clusters to tell by
            pair = units.assign(**{"(first)": first, "(second)": second})
            table = sampling_covariances(pair, y=["(first)", "(second)"], domains=id, **design)
            spreads = np.sqrt(table[table.attrs["vardir"]].prod(axis=1, skipna=False))
            found.append((table[next(iter(table.attrs["covariances"].values()))] / spreads).median())
    return round(float(np.clip(np.nanmean(found or [0]), 0, _MOST_CORRELATION)), 3)


def _call(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    layers = Layers(workspace, "group")
    call = long_call(
        layers, workspace.data.grouping.column or "", spare_terms, lambda name: [f"C({quote(name)})"]
    )
    return call.with_arguments(sampling_correlation=_sampling_correlation(layers))


def _in_words(fit: Fit, names: ColumnNames) -> list[str]:
    settings = fit.settings
    overlap = settings["sampling_correlation"]
    return [
        say(
            "The estimates come from one model of all the groups: {groups}. It combines each direct estimate "
            "with a regression on {covariates}. An area's groups share a departure from the regression, and "
            "each has one of its own.",
            groups=listed(groups_of(fit), 12),
            covariates=covariates_in_words(fit, names),
        ),
        scale_in_words(fit),
        say("The groups' sampling errors are taken to have a correlation of {rho}.", rho=number(overlap, 2))
        if overlap
        else "",
        unsampled_in_words(fit, say("the regression gives the estimate")),
    ]


BY_GROUP = Kind(
    name=later("By group"),
    use="An area's groups borrow from each other, and the gaps between them get intervals.",
    function="temporal",
    needs="groups",
    flags=LONG_FLAGS,
    preferred=preferred_scale,
    obstacle=_obstacle,
    traits=lambda model: long_traits(model, "group"),
    options=_options,
    call=_call,
    finished=lambda fit, workspace: with_own_estimates(fit, Layers(workspace, "group")),
    details=long_details,
    in_words=_in_words,
)
