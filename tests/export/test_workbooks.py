import io
import shutil
import subprocess
from zipfile import ZipFile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sae_dash.export import ods_bytes, xlsx_bytes
from tests.export.samples import publication
from tests.figures.samples import INCOME, area_table, with_awkward_names

WRITERS = {"xlsx": xlsx_bytes, "ods": ods_bytes}
each_format = pytest.mark.parametrize("kind", WRITERS)


def sheets(content, engine="calamine"):
    return pd.read_excel(io.BytesIO(content), sheet_name=None, engine=engine, dtype={"Area id": str})


@pytest.mark.parametrize(
    ("kind", "engine"), [("xlsx", "calamine"), ("xlsx", "openpyxl"), ("ods", "calamine"), ("ods", "odf")]
)
def test_numbers_come_back_to_the_last_bit_and_text_as_typed(kind, engine):
    table = with_awkward_names(area_table(20, scale=-3e4))
    book = sheets(WRITERS[kind](publication(table, measure=INCOME)), engine)
    assert list(book) == ["Summary", "Estimates", "Regions", "Settings"]
    found = book["Estimates"]
    assert found["Area id"].tolist() == table.index.tolist()
    assert found["Area"].tolist() == table["name"].tolist()
    columns = {
        "Estimate": "estimate",
        "Estimate before benchmarking": "model_estimate",
        "Direct CV": "direct_cv",
    }
    for heading, column in columns.items():
        np.testing.assert_array_equal(found[heading], table[column])
    assert -0.0456789 in book["Summary"].iloc[:, 1].tolist()


def test_the_xlsx_is_formatted_and_has_no_formula():
    book = openpyxl.load_workbook(io.BytesIO(xlsx_bytes(publication(with_awkward_names(area_table())))))
    sheet = book["Estimates"]
    assert sheet.freeze_panes == "A2"
    assert sheet["A1"].font.bold
    assert (sheet["D1"].value, sheet["D2"].number_format) == ("Estimate", "0%")
    assert {cell.data_type for each in book for row in each for cell in row} == {"s", "n"}


@each_format
def test_control_characters_and_infinities_leave_a_readable_file(kind):
    table = area_table(4).assign(name=["a\x00b\x1b", "c\r\nd", "\uffffe", "_x0041_"], direct_cv=np.inf)
    content = WRITERS[kind](publication(table, project="half a pair \ud800"))
    assert sheets(content)["Estimates"]["Area"].tolist() == ["a b ", "c\nd", " e", "_x0041_"]
    assert sheets(content)["Estimates"]["Direct CV"].isna().all()


@each_format
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice (soffice) is not installed")
def test_libreoffice_opens_it_and_gives_the_same_cells(kind, tmp_path):
    content = WRITERS[kind](publication(with_awkward_names(area_table(20))))
    (tmp_path / f"book.{kind}").write_bytes(content)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", f"book.{kind}"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=180)
    converted = tmp_path / "out" / "book.xlsx"
    written, reopened = sheets(content), sheets(converted.read_bytes())
    assert list(reopened) == list(written)
    for name in ("Estimates", "Regions", "Settings"):
        pd.testing.assert_frame_equal(reopened[name], written[name], rtol=1e-13, atol=0)
    with ZipFile(converted) as archive:
        assert b"</f>" not in archive.read("xl/worksheets/sheet2.xml")
