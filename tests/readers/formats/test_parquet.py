import datetime
import decimal
import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from sae_dash.core import InputError
from sae_dash.readers import Limits


def parquet(**columns):
    sink = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), sink)
    return sink.getvalue()


def test_each_type_of_column(table):
    read = table(
        parquet(
            id=[2**60 + 1, None],
            zone=pa.array(["01", None]).dictionary_encode(),
            tract=pa.array([1001.1, None], pa.float32()),
            poor=[True, None],
            day=[datetime.date(2020, 1, 2), None],
            moment=[datetime.datetime(2020, 1, 2, 3, 4), None],
            pay=[decimal.Decimal("1.250"), None],
            place=[{"x": 3}, None],
            empty=[None, None],
            shape=[b"\xff\x01", None],
            many=[[1], None],
        )
    )
    assert read.preview().iloc[0].to_dict() == {
        "id": "1152921504606846977",
        "zone": "01",
        "tract": "1001.1",
        "poor": "TRUE",
        "day": "2020-01-02",
        "moment": "2020-01-02 03:04:00",
        "pay": "1.25",
        "place.x": "3",
        "empty": "",
    }
    assert set(read.preview().iloc[1]) == {""}
    np.testing.assert_array_equal(read.numbers("pay"), [1.25, np.nan])
    assert "“shape” and “many”" in read.notes[0]


def test_limits_and_damage(table):
    content = parquet(name=pa.array(["x" * 1000] * 1000).dictionary_encode())
    with pytest.raises(InputError, match="limit of 3 rows"):
        table(content, Limits(rows=3))
    with pytest.raises(InputError, match="unpacks to more"):
        table(content, Limits(unpacked_bytes=100_000))
    with pytest.raises(InputError, match="damaged"):
        table(content[:-20])


def test_a_text_file_may_start_with_the_same_letters(table):
    assert table("PAR1,y\na,1\nb,2\n").columns == ("PAR1", "y")
