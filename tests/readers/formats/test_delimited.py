import csv
import gzip
import io

import numpy as np
import pytest

from sae_dash.core import InputError
from sae_dash.readers import TableOptions
from tests.readers.samples import CLEAN, assert_clean, zipped

SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()
QUOTED = [",".join(f'"{cell}"' for cell in line.split(",")) for line in LINES]
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons and decimal commas": SEMICOLONS,
    "declared delimiter": "sep=;\r\n" + SEMICOLONS,
    "spaces around values": CLEAN.replace(",", " ,\xa0 "),
    "spaces before quotes": "\n".join(QUOTED).replace(",", ", "),
    "aligned with spaces": "\n".join(QUOTED).replace(",", "   ").replace('""', "NA"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "trailing delimiter on data only": LINES[0] + "\n" + ",\n".join(LINES[1:]) + ",",
    "empty first column": "\n".join("," + line for line in LINES),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "title": "Income, by district, 2024\n\n" + SEMICOLONS,
    "padded titles": "Table 1,,\nProvisional,,\n,,\n" + CLEAN,
    "title as wide as the table": "Income, by district, 2024\n\n" + CLEAN,
    "title of two cells": "Table 1,Income,\n" + CLEAN,
    "comments": "# exported 2024-01-02\n# by the survey unit\n" + CLEAN,
    "source": CLEAN + "Source: household survey, 2024\n",
    "notes": CLEAN + "\n* provisional,,\nAll rights reserved\n",
    "sentence below": CLEAN + "Figures for small districts are rounded to the nearest quarter\n",
    "row numbers of write.csv": "\n".join(f'"{n or ""}",{line}' for n, line in enumerate(LINES)),
    "row numbers of write.table": "\n".join(f'"{n}",{line}' if n else line for n, line in enumerate(LINES)),
    "index of pandas": "\n".join(f"{n - 1 if n else ''},{line}" for n, line in enumerate(LINES)),
    "units": CLEAN.replace("income\n", "income\n,,euro\n"),
    "mixed encodings": CLEAN.encode().replace("ü".encode(), b"\xfc"),
    "protected zeros": CLEAN.replace("01001", '="01001"'),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"data/survey.csv": CLEAN, "__MACOSX/data/._survey.csv": "x" * 999}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(table, form):
    detected = table(FORMS[form])
    assert_clean(detected)
    assert_clean(table(FORMS[form], **vars(detected.options)))


def test_what_was_detected_is_reported(table):
    read = table(("Einkommen\n\n" + SEMICOLONS + "\nQuelle: Erhebung\n").encode("cp1252"))
    assert read.options == TableOptions(encoding="windows-1252", delimiter=";", decimal=",", header_row=3)
    assert read.rows.tolist() == [4, 5, 6, 7]
    for expected in ("semicolons", "decimal comma", "“Einkommen”", "“Quelle: Erhebung”"):
        assert expected in " ".join(read.notes)
    assert "Gmünd" in read.doubts[0]


def test_a_clean_file_raises_no_remark(table):
    assert table(CLEAN).notes == table(CLEAN).doubts == ()


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Московская область", "Новосибирск", "Республика Татарстан", "Краснодарский край"]),
        ("cp1250", ["Białystok", "Wrocław", "Łódź", "Częstochowa", "Dąbrowa Górnicza", "Gdańsk"]),
        ("cp1252", ["Côte-d’Or", "São Paulo", "Ærø", "Järvenpää", "L´Aquila"]),
    ],
)
def test_code_pages(table, encoding, names):
    content = ("area,n\n" + "".join(f"{name},1\n" for name in names)).encode(encoding)
    assert table(content).text("area").tolist() == names
    assert table(content).doubts
    assert not table(content, encoding=encoding).doubts


def test_a_single_column_is_not_split_at_its_decimal_commas_or_spaces(table):
    assert table("y\n1,5\n2,25\n").numbers("y").tolist() == [1.5, 2.25]
    assert table("area name\nNew York\nSan Diego\n").text("area name").tolist() == ["New York", "San Diego"]


def test_quoted_cells_keep_their_delimiters_and_line_breaks(table):
    read = table('area,"mean\nincome",note\n"Bonn, Stadt",1.5,"a ""b""\nc"\n=1+1,2,<b>x</b>\n')
    assert read.preview().to_dict("list") == {
        "area": ["Bonn, Stadt", "=1+1"],
        "mean income": ["1.5", "2"],
        "note": ['a "b"\nc', "<b>x</b>"],
    }


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("area,y\nA,1\nBonn, Stadt,2\nC,3\n", {}, "Row 3 of survey.csv has 3 values"),
        ("area,y,z\nA,1,5,2\nB,2,5,3\nC,3,5,4\n", {}, "Row 2 of survey.csv has 4 values"),
        ("area,y\nA,1,5\nB,2,5\nC,3,5\n", {}, "Row 2 of survey.csv has 3 values"),
        ('area,y,z\nA,1,2\n"B,2,3\nC,3,4\nD,4,5\n', {}, "quotation mark opens in row 3"),
        ('area,y\n"A,1\nB,2\nC,3\n', {}, "quotation mark opens in row 2"),
        ('area,y,v\nA,1,2\nB,2,3\n"C,3,4\n', {}, "quotation mark opens in row 4"),
        ("", {}, "is empty"),
        (" \n\n", {}, "is empty"),
        ("area,y\nA\0,1\n", {}, "Row 2 .* zero byte"),
        ("area,y\n", {}, "no rows of data"),
        (b"\x89PNG\r\n\x1a\n", {}, "not a table"),
        ('{"type": "FeatureCollection"}', {}, "not a table"),
        ("<html><table>", {}, "not a table"),
        (b"PK\x03\x04broken", {}, "damaged"),
        (b"\xd0\xcf\x11\xe0broken", {}, "damaged"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "Row 2 of survey.csv is not in the encoding"),
        (CLEAN, {"encoding": "klingon"}, "not an encoding"),
        (CLEAN, {"header_row": 40}, "Row 40"),
        (CLEAN, {"delimiter": ";;"}, "one character"),
        (CLEAN, {"decimal": "x"}, "point or a comma"),
    ],
)
def test_refusals(table, content, options, message):
    with pytest.raises(InputError, match=message):
        table(content, **options)


def written(value, decimal, group, random):
    if np.isnan(value):
        return random.choice(["", "NA", ".", "..", "-", ":", "n/a", "#N/A"])
    return f"{value:,.2f}".translate({ord(","): group, ord("."): decimal})


@pytest.mark.parametrize("seed", range(120))
def test_a_table_written_in_any_dialect_is_read_back(table, seed):
    random = np.random.default_rng(seed)
    height, width = random.integers(3, 25), random.integers(1, 5)
    stems = ["Gmünd", "Bonn, Stadt", 'The "Hills"', "a;b", "São Tomé e Príncipe", "0100", "=1+"]
    areas = [f"{random.choice(stems)}{n}" for n in range(height)]
    values = (random.normal(size=(height, width)) * 10.0 ** random.integers(0, 8, width)).round(2)
    values[1:][random.random((height - 1, width)) < 0.15] = np.nan
    decimal = random.choice([".", ","])
    group = random.choice(["", " ", "\xa0", "'", "," if decimal == "." else "."])
    signs = random.choice(["{}", "{}%", "{} €", "${}", " {} "], width)
    names = ["area", *(f"x {n}" for n in range(width))]
    rows = [names]
    for area, numbers in zip(areas, values, strict=True):
        cells = [written(value, decimal, group, random) for value in numbers]
        rows.append(
            [
                area,
                *(c if np.isnan(v) else s.format(c) for c, v, s in zip(cells, numbers, signs, strict=True)),
            ]
        )
    if random.random() < 0.3:
        rows = [[n or "", *row] for n, row in enumerate(rows)]
    if random.random() < 0.3:
        rows.insert(random.integers(1, len(rows)), [])
    rows = [["Table 3: income, by area"], []][: random.integers(3)] + rows
    rows += [[], ["Source: a survey; rounded"]][random.integers(3) :]
    if random.random() < 0.5:
        widest = max(map(len, rows)) + random.integers(2)
        rows = [row + [""] * (widest - len(row)) for row in rows]

    delimiter, text = random.choice([",", ";", "\t", "|"]), io.StringIO()
    if random.random() < 0.2:
        text.write(f"sep={delimiter}\n")
    quoting = int(random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(
        text, delimiter=delimiter, quoting=quoting, lineterminator=random.choice(["\n", "\r\n"])
    ).writerows(rows)
    read = table(text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))

    assert read.columns == tuple(names)
    assert read.text("area").tolist() == areas
    np.testing.assert_array_equal(np.column_stack([read.numbers(name) for name in names[1:]]), values)
