"""The menus for the populations that weight every total."""

from typing import Any

from sae_dash.project.models import layers_of
from sae_dash.project.tables import area_tables, numeric_columns

from ..context import PageContext
from . import blocks, forms


def menus(context: PageContext) -> list[Any]:
    """The areas' own, or each group's."""
    workspace = context.workspace
    columns = forms.same(
        name for role in area_tables(workspace) for name in numeric_columns(workspace.table(role))
    )
    has_census, group = "census" in workspace.sources(), workspace.data.grouping.shown
    if not columns and not has_census:
        return [blocks.buttons(blocks.link_button("Add a table of areas", context.url("data")))]
    if not group:
        help, blank = "Each area's weight in the total.", "Count the census" * has_census
        return [
            forms.select(
                context, "data.labels.population", "Population or shares", columns, help, blank=blank
            )
        ]
    layers = layers_of(workspace)
    return [
        forms.select(
            context,
            f"data.grouping.populations|{label}",
            f"Population: {label}",
            columns,
            blank="From the data",
        )
        for label in (layers.labels if layers and layers.across == "group" else [group])
    ]
