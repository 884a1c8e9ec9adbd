"""A census past the limits for memory gives what the same census gives under them."""

import gzip
import io
import runpy
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

from sae_dash.core import InputError
from sae_dash.core.inputs import population_of
from sae_dash.project.checks import findings
from sae_dash.project.models import model_call
from sae_dash.project.models._calls import unit_call
from sae_dash.project.publishing import OUTPUTS, Indicator
from sae_dash.project.state import DiskFull, Store, read_archive, write_archive
from sae_dash.project.tables import _sorted_rows, census_summary, forget_all, prepare_areas, prepare_units
from sae_dash.project.tables.preparation import steps_in_words
from sae_dash.readers import Limits
from sae_dash.readers.large import _excerpt, _pieces
from tests.machine import cut_short, room_for, spoil
from tests.samples import Bench

ROWS, LATE = 4000, 3900
MODEL = {"model.family": "bhf"}


def households(count, seed):
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "district": random.choice([f"{code:03d}" for code in range(1, 13)], count),
            "roof": random.choice(["iron", "thatch", "tile"], count),
            "members": random.integers(1, 9, count),
            "land": random.gamma(2, 1, count).round(4),
        }
    )


def survey():
    units, random = households(300, 1), np.random.default_rng(2)
    effects = random.normal(0, 0.3, 13)[units["district"].astype(int)]
    logs = 5 + 0.2 * units["land"] - 0.1 * units["members"] + effects + random.normal(0, 0.4, 300)
    return units.assign(income=np.exp(logs).round(2))


@pytest.fixture
def both(tmp_path, monkeypatch):
    """From a census to what `ask` gives on it when it is read whole, and when it is read in pieces."""
    for module, name, value in (
        (_pieces, "PIECE_BYTES", 20_000),
        (_pieces, "PIECE_CELLS", 3000),
        (_excerpt, "MOST_DISTINCT", 50),
        (_excerpt, "_FIRST_ROWS", 20),
        (_excerpt, "_SPREAD_ROWS", 100),
        (_sorted_rows, "HEAP_CELLS", 4000),
        (_sorted_rows, "_GROUP_ROWS", 150),
    ):
        monkeypatch.setattr(module, name, value)
    monkeypatch.setenv("SAE_DASH_MAX_CENSUS_ROWS", "10000")

    def benches(census, changes=None, name=None):
        for route, most in (("whole", 10_000), ("pieces", 1000)):
            monkeypatch.setenv("SAE_DASH_MAX_ROWS", str(most))
            (tmp_path / route).mkdir()
            bench = Bench(tmp_path / route).set({"data.kind": "unit"}).upload("survey", survey())
            bench.upload("census", census, name).set({"data.design.response": "income"})
            bench.set(changes or {}).set(MODEL)
            assert bool(bench.workspace.table("census").stands_for) == (route == "pieces")
            yield bench

    return lambda *given, **named: list(benches(*given, **named))


def rows_for_the_model(bench):
    population = population_of(model_call(bench.workspace).tables["population"], "district")
    runs = [population.read(rows.start, rows.stop, population.columns) for _, rows in population.runs(700)]
    return pd.concat(runs, ignore_index=True)


def assert_alike(whole, pieces):
    assert pieces.analysis.model.terms == whole.analysis.model.terms
    assert_frame_equal(rows_for_the_model(pieces), rows_for_the_model(whole), check_exact=True)
    ours, theirs = prepare_areas(pieces.workspace), prepare_areas(whole.workspace)
    assert_frame_equal(ours.variables, theirs.variables, rtol=1e-12)
    assert_series_equal(ours.population, theirs.population)
    assert ours.notes == theirs.notes
    assert pieces.workspace.table("census").total_rows == len(whole.workspace.table("census"))


def written(census, form, path):
    text = census.to_csv(index=False)
    if form == "parquet":
        census.to_parquet(path)
    elif form in ("dta", "sav", "xport"):
        getattr(pyreadstat, f"write_{form}")(census, str(path))
    elif form == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("census.csv", text)
    else:
        contents = {
            "csv": text.encode(),
            "gz": gzip.compress(text.encode()),
            "utf-16": text.encode("utf-16"),
            "continental": census.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n").encode(),
            "titled": f"Census of 2020\n\n{text}\nSource: the office\n".encode(),
            "numbered": census.to_csv(quoting=2).encode(),
            "two lines": census.assign(remark="one\ntwo").to_csv(index=False).encode(),
        }
        path.write_bytes(contents[form])
    return path


@pytest.mark.parametrize(
    "form",
    [
        "csv",
        "gz",
        "zip",
        "utf-16",
        "continental",
        "titled",
        "numbered",
        "two lines",
        "parquet",
        "dta",
        "sav",
        "xport",
    ],
)
def test_every_format_gives_the_same_rows(both, tmp_path, form):
    whole, pieces = both(written(households(ROWS, 3), form, tmp_path / "census"))
    assert whole.analysis.model.terms == ("roof", "members", "land")
    assert len(pieces.workspace.table("census")) < ROWS / 10
    assert_alike(whole, pieces)


@pytest.mark.parametrize("family", ["bhf", "ebp"])
def test_the_estimates_are_the_same(both, family):
    fits = [
        bench.set({"model.family": family}).set({"model.replicates": 10, "model.draws": 10}).fit().estimates
        for bench in both(households(ROWS, 3))
    ]
    assert_frame_equal(*fits, rtol=1e-9)


def test_labelled_codes_are_read_by_their_labels(both, tmp_path):
    census, labels = households(ROWS, 3), {1: "iron", 2: "thatch", 3: "tile"}
    census["roof"] = census["roof"].map({label: code for code, label in labels.items()})
    pyreadstat.write_dta(census, str(tmp_path / "census.dta"), variable_value_labels={"roof": labels})
    whole, pieces = both(tmp_path / "census.dta")
    assert set(rows_for_the_model(pieces)["roof"]) == set(labels.values())
    assert_alike(whole, pieces)


@pytest.mark.parametrize(
    ("column", "value", "title", "detail"),
    [
        ("land", "refused", "Text among the numbers in column 'land'", f"“refused” in row {LATE + 2}"),
        ("members", "many", "Text among the numbers in column 'members'", f"“many” in row {LATE + 2}"),
        ("roof", "slate", "The categories of 'roof' differ", "Only in the census: slate"),
        ("land", "", "'land' is missing in 1 row", f"See row {LATE + 2}."),
        ("district", "", "without an area id", f"row {LATE + 2}"),
        ("land", "-999", "holds -999", "Taken as a number"),
    ],
)
def test_one_odd_cell_near_the_end_is_found(both, column, value, title, detail):
    census = households(ROWS, 3).astype(str)
    census.loc[LATE, column] = value
    for bench in both(census):
        assert detail in bench.finding(title).detail


def test_a_long_row_near_the_end_is_refused_by_its_number(both):
    lines = households(ROWS, 3).to_csv(index=False).splitlines()
    bench = both("\n".join(lines))[1]
    lines[LATE] += ",7"
    with pytest.raises(InputError, match=f"Row {LATE + 1} of census.csv has 5 values"):
        bench.upload("census", "\n".join(lines)).workspace.table("census")


def test_remedies_and_a_subpopulation_apply_to_every_piece(both):
    census = households(ROWS, 3).astype(str)
    census.loc[::7, "land"], census.loc[LATE, "roof"] = "refused", "slate"
    changes = {
        "data.census.reading.missing_marks": ["refused"],
        "data.remedies": {
            "complete_in": ["land"],
            "left_out": ["003"],
            "recoded": {"roof": {"slate": "tile"}},
        },
        "data.design.subpopulation": "members > 1 and land < 6",
    }
    whole, pieces = both(census, changes)
    assert "572 rows of census.csv" in " ".join(prepare_units(pieces.workspace).notes)
    assert_alike(whole, pieces)
    assert [f.title for f in findings(pieces.workspace)] == [f.title for f in findings(whole.workspace)]


def test_steps_apply_to_every_piece(both):
    census = households(ROWS, 3).rename(columns={"members": "size"})
    census["province"], census["part"] = census["district"].str[:2], census["district"].str[2:]
    steps = [
        {"do": "rename", "names": {"size": "members", "land": "acres"}},
        {"do": "compute", "name": "land", "expression": "acres * 0.4"},
        {"do": "keep", "condition": "land > 0.2 and members < 8"},
        {"do": "recode", "name": "roof", "column": "roof", "values": {"iron": "tile"}},
        {"do": "band", "name": "holding", "column": "land", "breaks": [1, 4.3]},
        {"do": "build_id", "name": "district", "parts": [{"column": "province"}, {"column": "part"}]},
    ]
    whole, pieces = both(census, {"data.census.steps": steps})
    assert_alike(whole, pieces)
    assert steps_in_words(pieces.workspace) == steps_in_words(whole.workspace)


def test_ids_that_collide_in_different_pieces_are_refused(both):
    census = households(ROWS, 3).assign(
        a=np.tile([1, 11, 5, 5], ROWS // 4), b=np.tile([5, 5, 1, 11], ROWS // 4)
    )
    census.loc[1500, ["a", "b"]], census.loc[LATE, ["a", "b"]] = (1, 11), (11, 1)
    step = {"do": "build_id", "name": "code", "parts": [{"column": "a"}, {"column": "b"}]}
    with pytest.raises(InputError, match="the same id, 111"):
        both(census)[1].set({"data.census.steps": [step]})


def test_a_step_that_needs_other_rows_is_refused_with_the_alternative(both):
    with pytest.raises(InputError, match="before you upload it"):
        both(households(ROWS, 3))[1].set({"data.census.steps": [{"do": "row_number", "name": "n"}]})


def test_the_summary_counts_people(both):
    census = households(ROWS, 3)
    people = census.groupby("district")["members"].sum()
    land = (census["land"] * census["members"]).groupby(census["district"]).sum() / people
    tiled = census["members"].where(census["roof"] == "tile").groupby(census["district"]).sum() / people
    for bench in both(census, {"data.design.unit_size": "members"}):
        summary = census_summary(bench.workspace)
        assert summary.people.to_dict() == people.to_dict()
        np.testing.assert_allclose(summary.means("land", of_people=True), land)
        np.testing.assert_allclose(summary.shares("roof", of_people=True)["tile"], tiled)


def test_a_label_must_be_the_same_throughout_an_area(both):
    census = households(ROWS, 3)
    census["zone"] = np.where(census["district"] < "007", "north", "south")
    census["slip"] = census["zone"].mask(census.index == LATE, census["zone"][::-1].iloc[0] + "ern")
    for bench in both(census, {"data.labels.region": "zone"}):
        assert prepare_areas(bench.workspace).regions["012"] == "south"
        with pytest.raises(InputError, match=f"varies within {census['district'][LATE]}"):
            prepare_areas(bench.set({"data.labels.region": "slip"}).workspace)


def test_derived_files_are_rebuilt_and_swept(both):
    bench = both(households(ROWS, 3))[1]
    before, folder = rows_for_the_model(bench), bench.workspace.files
    shutil.rmtree(folder.path / "derived")
    assert_frame_equal(rows_for_the_model(bench), before)
    folder.sweep({"files": bench.analysis.digests()}, grace=0)
    assert list(folder.path.glob("derived/*/sorted.parquet"))
    folder.sweep({"files": ()}, grace=0)
    assert not list(folder.path.glob("derived/*/"))


def test_only_a_census_may_pass_the_limit_and_only_up_to_its_own(both):
    bench = both(households(ROWS, 3))[1]
    with pytest.raises(InputError, match="SAE_DASH_MAX_ROWS"):
        bench.upload("survey", households(ROWS, 3))
    with pytest.raises(InputError, match=r"10,000 rows.*SAE_DASH_MAX_CENSUS_ROWS"):
        bench.upload("census", households(10_001, 3))


def test_ids_of_households_and_an_empty_column_are_no_covariates(both):
    census = households(ROWS, 3).assign(household=[f"H{i}" for i in range(ROWS)], spare="")
    whole, pieces = both(census)
    assert_alike(whole, pieces)
    rows = prepare_units(pieces.workspace).large_census.population(["household"]).read(0, ROWS, ["household"])
    assert rows["household"].sort_index().tolist() == census["household"].tolist()


def test_the_script_and_the_project_file_hold_the_whole_census(both, tmp_path):
    bench = both(households(ROWS, 3))[1]
    rows_for_the_model(bench.do())
    with room_for(0):
        content = OUTPUTS["script.zip"].write(None, Indicator(bench.workspace))
    with zipfile.ZipFile(io.BytesIO(content)) as bundle:
        bundle.extractall(tmp_path / "script")
    runpy.run_path(str(tmp_path / "script" / "reproduce.py"))
    repeated = pd.read_csv(tmp_path / "script" / "estimates.csv")
    np.testing.assert_allclose(repeated["estimate"], bench.fit().estimates["estimate"], rtol=1e-9)

    store, files = Store(tmp_path / "store"), map(bench.workspace.files.file, bench.analysis.digests())
    with (tmp_path / "saved").open("wb") as stream:
        write_archive(store, store.create("A", "local", bench.analysis, files).id, stream)
    limits = Limits(upload_bytes=20_000, unpacked_bytes=40_000, census_bytes=200_000)
    assert read_archive(tmp_path / "saved", store, "local", limits=limits).analysis == bench.analysis
    with pytest.raises(InputError, match="SAE_DASH_MAX_CENSUS_MB"):
        read_archive(tmp_path / "saved", store, "local", limits=replace(limits, census_bytes=30_000))


def test_the_census_brings_its_clusters_and_counts_where_asked(both):
    census = households(ROWS, 3).assign(people=2, village=lambda units: "0" + units["district"])
    for bench in both(census):
        bench.upload("survey", survey().assign(village=lambda units: "0" + units["district"]))
        workspace = bench.set({"data.design.clusters": "village"}).workspace
        tables = unit_call("ebp", workspace, optional=["village", "absent"], counts="people").tables
        rows = population_of(tables["population"], "district").read(0, ROWS, ["village", "people"])
        assert set(tables["data"]["village"]) == {f"{code:g}" for code in rows["village"]}
        assert rows["people"].sum() == 2 * ROWS


@pytest.mark.parametrize("harm", [spoil, cut_short, Path.unlink])
def test_each_derived_file_is_rebuilt_when_it_is_damaged(both, harm):
    bench = both(households(ROWS, 3))[1]
    rows, means = rows_for_the_model(bench), prepare_areas(bench.workspace).variables
    root = bench.workspace.files.path / "derived"
    for name in ("1.arrow", "telling.arrow", "tallies.parquet", "sorted.parquet", "checksums.txt"):
        whole = {path: path.read_bytes() for path in root.glob(f"*/{name}")}
        for path in whole:
            harm(path)
        forget_all()
        assert_frame_equal(rows_for_the_model(bench), rows, check_exact=True)
        assert_frame_equal(prepare_areas(bench.workspace).variables, means, check_exact=True)
        assert any(path.exists() and path.read_bytes() == content for path, content in whole.items())


def test_damage_between_two_passes_changes_no_row(both):
    bench = both(households(ROWS, 3))[1]
    population = model_call(bench.workspace).tables["population"]
    before = population.read(0, ROWS, population.columns)
    spoil(*bench.workspace.files.path.glob("derived/*/sorted.parquet"))
    assert_frame_equal(population.read(0, ROWS, population.columns), before, check_exact=True)


def test_a_full_disk_is_named_and_not_remembered(both):
    bench = both(gzip.compress(households(ROWS, 3).to_csv(index=False).encode()), name="census.csv.gz")[1]
    before = rows_for_the_model(bench)
    forget_all()
    with room_for(0):
        assert_frame_equal(rows_for_the_model(bench), before)
    shutil.rmtree(bench.workspace.files.path / "derived")
    forget_all()
    with room_for(1000), pytest.raises(DiskFull, match=r"census\.csv\.gz .* disk is full"):
        rows_for_the_model(bench)
    assert_frame_equal(rows_for_the_model(bench), before)
