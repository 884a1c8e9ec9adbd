import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

from sae_dash.core import InputError
from sae_dash.readers import Limits, read_table
from tests.readers.samples import AREAS, CODES, FIXTURES, INCOMES, PUBLIC, assert_clean

FRAME = pd.DataFrame({"area": AREAS, "code": CODES, "income": INCOMES}).astype(
    {"area": object, "code": object}
)
WRITERS = {
    "stata": pyreadstat.write_dta,
    "old stata": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
    "spss": pyreadstat.write_sav,
    "compressed spss": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "sas transport": pyreadstat.write_xport,
    "rds": lambda frame, path: rdata.write_rds(path, frame),
    "plain rds": lambda frame, path: rdata.write_rds(path, frame, compression=None),
    "rda": lambda frame, path: rdata.write_rda(path, {"survey": frame}, compression="xz"),
    "bzip2 rda": lambda frame, path: rdata.write_rda(path, {"survey": frame}, compression="bzip2"),
}


@pytest.mark.parametrize("form", WRITERS)
def test_every_format_reads_as_the_clean_file_and_keeps_to_the_limits(tmp_path, table, form):
    path = tmp_path / "upload"
    WRITERS[form](FRAME, str(path))
    assert_clean(read_table(path, "survey"))
    with pytest.raises(InputError, match="limit of 3 rows"):
        read_table(path, "survey", limits=Limits(rows=3))
    with pytest.raises(InputError, match="damaged"):
        table(path.read_bytes()[:90])


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels(tmp_path, table, write):
    labels = {"zone": {1: "hills", 2: "coast"}, "y": {99: "Refused"}}
    write(
        pd.DataFrame({"zone": [1, 2, 1], "y": [5, 99, 7]}),
        str(tmp_path / "file"),
        variable_value_labels=labels,
    )
    content = (tmp_path / "file").read_bytes()
    read = table(content)
    assert (read.kind("zone"), read.kind("y")) == ("text", "number")
    assert read.categories("zone").tolist() == ["hills", "coast", "hills"]
    assert read.labelled_numbers("y") == {"99": "Refused"}
    np.testing.assert_array_equal(table(content, missing_marks=("Refused",)).numbers("y"), [5, np.nan, 7])


def test_a_sas_data_set(table):
    assert_clean(table((FIXTURES / "survey.sas7bdat.gz").read_bytes()))


def test_a_portable_spss_file(tmp_path):
    pyreadstat.write_por(FRAME[["code", "income"]], str(tmp_path / "file"))
    assert read_table(tmp_path / "file", "survey").text("code").tolist() == CODES


def test_objects_factors_and_row_names_of_r(tmp_path, table):
    zones = pd.DataFrame(
        {"zone": pd.Categorical(["b", None]), "n": pd.array([1, None], "Int32")},
        index=pd.Index(["A", "B"], dtype=object),
    )
    rdata.write_rda(
        tmp_path / "file", {"seed": np.array([1.0]), "survey": FRAME, "zones": zones}, compression=None
    )
    # The writer gives a missing level the code 0, where R gives it the least integer.
    content = (
        (tmp_path / "file")
        .read_bytes()
        .replace(struct.pack(">4i", 0x30D, 2, 1, 0), struct.pack(">4i", 0x30D, 2, 1, -(2**31)))
    )
    assert table(content).sheets == ("survey", "zones")
    assert table(content, sheet="zones").preview().to_dict("list") == {
        "Row name": ["A", "B"],
        "zone": ["b", ""],
        "n": ["1", ""],
    }


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public reference data is not here")
@pytest.mark.parametrize(("saved", "text"), [("smpAgg", "survey"), ("popAgg", "census")])
def test_files_saved_by_r_agree_with_their_csv(saved, text):
    first, second = (
        read_table(PUBLIC / f"eusilcA_{saved}.rda", "r"),
        read_table(PUBLIC / f"austria_{text}.csv", "csv"),
    )
    assert first.columns == second.columns
    assert first.text("Domain").tolist() == second.text("Domain").tolist()
    for column in first.columns[1:]:
        np.testing.assert_allclose(first.numbers(column), second.numbers(column), rtol=1e-13)
