"""Small files of each format, as bytes."""

import io
import json
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import shapely

FIXTURES = Path(__file__).parents[1] / "fixtures" / "readers"
PUBLIC = Path(__file__).parents[3] / "shared" / "reference" / "public"

AREAS = ["Gmünd", "NA", "Sankt Pölten", "Wien"]
CODES = ["01001", "01003", "01005", "01007"]
INCOMES = [14768.5, 21995.25, np.nan, -3.75]
CLEAN = "area,code,income\nGmünd,01001,14768.5\nNA,01003,21995.25\nSankt Pölten,01005,\nWien,01007,-3.75\n"
ROWS = [["area", "code", "income"]] + [
    [area, code, None if np.isnan(income) else income]
    for area, code, income in zip(AREAS, CODES, INCOMES, strict=True)
]


def assert_clean(table):
    assert table.columns == ("area", "code", "income")
    assert table.text("area").tolist() == AREAS
    assert table.text("code").tolist() == CODES
    assert table.kind("income") == "number"
    np.testing.assert_array_equal(table.numbers("income"), INCOMES)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx(sheets, edit=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[-1])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def ods_cell(value, kind="float", attributes=""):
    if value is None:
        return f"<table:table-cell {attributes}/>"
    if isinstance(value, str):
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string" {attributes}>{text}</table:table-cell>'
    return f'<table:table-cell office:value-type="{kind}" office:value="{value}" {attributes}/>'


def ods_row(cells, repeat=1):
    return f'<table:table-row table:number-rows-repeated="{repeat}">{"".join(cells)}</table:table-row>'


def ods(rows):
    namespaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {namespaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{"".join(rows)}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    mimetype = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": mimetype, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def squares(side=3, size=1000.0, crs=None, origin=(500_000, 5_000_000)):
    """A grid of squares named r0c0, r0c1…, from the bottom left."""
    x, y = origin
    cells = {
        f"r{row}c{column}": shapely.box(
            x + column * size, y + row * size, x + (column + 1) * size, y + (row + 1) * size
        )
        for row in range(side)
        for column in range(side)
    }
    return gpd.GeoSeries(cells, crs=crs)


def geojson(geometries, **members):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": shape and shapely.geometry.mapping(shape),
        }
        for name, shape in geometries
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})
