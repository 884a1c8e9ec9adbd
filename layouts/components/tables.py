"""Tables: plain ones for a few rows, and a sortable grid for a row per area."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import dash_ag_grid as dag
import orjson
import pandas as pd
from dash import html

from sae_dash.export import cell_format
from sae_dash.figures import FLAG_LABELS, Measure
from sae_dash.figures.precision import Digits

_ROW_HEIGHT, _HEADER_HEIGHT, _MOST_VISIBLE_ROWS = 30, 44, 12
PER_CENT = ",.1%"


@dataclass(frozen=True)
class Column:
    heading: str
    values: pd.Series
    format: str | None = None  # a d3 format; None for text
    help: str | None = None
    width: int = 1  # its share of the spare room


def plain(headings: Sequence[str], rows: Iterable[Sequence[Any]], *, text_columns: int = 1) -> html.Div:
    """The first cell names its row; cells after the text columns are aligned as numbers."""

    def align(position: int) -> str | None:
        return "number" if position >= text_columns else None

    head = html.Tr(
        [
            html.Th(words, scope="col", className=align(i)) if words else html.Td()
            for i, words in enumerate(headings)
        ]
    )
    body = [
        html.Tr(
            [
                html.Th(row[0], scope="row", className=align(0)),
                *(html.Td(cell, className=align(i)) for i, cell in enumerate(row[1:], 1)),
            ]
        )
        for row in rows
    ]
    parts = [html.Thead(head), html.Tbody(body)] if headings else [html.Tbody(body)]
    # A wide table scrolls, which a keyboard can do only once it has the focus.
    return html.Div(
        html.Table(parts, className="plain"), className="scrolls", tabIndex=0 if len(headings) > 4 else None
    )


def grid(columns: Sequence[Column]) -> dag.AgGrid:
    # Rows travel as arrays, which is a third the size of objects, and keeps users' text out of field names.
    cells = [column.values.tolist() for column in columns]  # JSON makes null of NaN
    rows = min(len(cells[0]), _MOST_VISIBLE_ROWS)
    definitions = [_definition(position, column) for position, column in enumerate(columns)]
    return dag.AgGrid(
        # Other content makes another grid. Updated in place, it would show new numbers in the old format.
        id=f"grid-{zlib.crc32(orjson.dumps([definitions, cells], default=str))}",
        rowData=list(zip(*cells, strict=True)),
        columnDefs=definitions,
        defaultColDef={"wrapHeaderText": True, "cellDataType": False},
        dashGridOptions={
            "rowHeight": _ROW_HEIGHT,
            "headerHeight": _HEADER_HEIGHT,
            "enableCellTextSelection": True,
            "animateRows": False,
            "tooltipShowDelay": 300,
        },
        className="grid",
        style={"height": _HEADER_HEIGHT + max(rows, 2) * _ROW_HEIGHT + 20},
    )


def area_names(table: pd.DataFrame) -> list[Column]:
    ids = table.index.to_series()
    return [Column("Area", table["name"])] + ([] if (ids == table["name"]).all() else [Column("Id", ids)])


def flag_column(table: pd.DataFrame) -> Column:
    return Column("Release", table["flag"].map(FLAG_LABELS))


def rounded(heading: str, values: pd.Series, digits: Digits) -> Column:
    """Published figures, as every output prints them."""
    return Column(heading, pd.Series(digits.rounded(values) / digits.measure.scale), cell_format(digits))


def with_limits(table: pd.DataFrame, digits: Digits, heading: str = "Estimate") -> list[Column]:
    headings = {"estimate": heading, "lower": "Lower 95%", "upper": "Upper 95%"}
    return [rounded(words, table[name], digits) for name, words in headings.items()]


def exact_format(measure: Measure, values: pd.Series) -> str:
    """For the analyst's tables: enough digits to check a figure against another program's."""
    spec = measure.d3(values)
    if spec.endswith("f") and values.abs().median() < 1e6:
        return f",.{max(measure.decimals(values), 2)}f"
    return spec


def _definition(position: int, column: Column) -> dict[str, Any]:
    definition: dict[str, Any] = {
        "field": str(position),
        "headerName": column.heading,
        "headerTooltip": column.help,
    }
    if column.format is not None:
        formatter = f"params.value == null ? '–' : d3.format('{column.format}')(params.value)"
        return definition | {
            "type": "rightAligned",
            "valueFormatter": {"function": formatter},
            "flex": 1,
            "minWidth": _number_width(column),
        }
    longest = max(len(str(text)) for text in [column.heading, *column.values.iloc[:500].tolist()])
    definition |= {
        "filter": "agTextColumnFilter",
        "flex": column.width,
        "minWidth": min(230, 56 + 7 * longest),
    }
    if column.heading == "Release":
        definition["cellClassRules"] = {
            f"flag-{flag}": f"params.value == '{label}'" for flag, label in FLAG_LABELS.items()
        }
    return definition


def _number_width(column: Column) -> int:
    """Wide enough for the longest number and for each word of the heading: a cut number misleads."""
    ends = [value for value in (column.values.min(), column.values.max()) if pd.notna(value)]
    digits = max((len(format(value, (column.format or "").replace("d", ".0f"))) for value in ends), default=1)
    return 24 + max(8 * digits, 9 * max(map(len, column.heading.split())))
