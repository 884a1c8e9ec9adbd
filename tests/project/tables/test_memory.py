import os
from contextlib import suppress

import pytest

from sae_dash.core import InputError
from sae_dash.language import say, speaking
from sae_dash.project.models import model_call, stored, work_for
from sae_dash.project.state import Busy, DiskFull, edited, packed
from sae_dash.project.tables import (
    MODEL,
    NotReady,
    Undeclared,
    _workspace,
    all_but,
    forget_all,
    prepare_areas,
    remembered,
)
from tests.samples import Bench, areas


def of_areas(bench):
    return bench.upload("survey", areas()).set({"model.family": "fh"})


def changed(workspace, changes):
    return workspace.with_analysis(edited(workspace.analysis, changes))


def counting(work, *parts, **options):
    calls = []

    @remembered(*parts, **options)
    def function(workspace, argument=None):
        calls.append(argument)
        return work(workspace)

    return function, calls


def test_the_key_holds_the_named_parts_and_no_others(bench):
    seed, calls = counting(lambda workspace: workspace.analysis.model.seed, "model.seed")
    assert (
        seed(bench.workspace)
        == seed(changed(bench.workspace, {"model.name": "B", "data.credit": "C"}))
        == 123
    )
    twin = changed(bench.workspace, {"models|2": bench.analysis.model}).for_model("2")
    assert seed(twin) == 123 and len(calls) == 1
    assert seed(changed(twin, {"model.seed": 7})) == 7


def test_the_key_holds_the_arguments_and_the_folder(bench, tmp_path):
    function, calls = counting(lambda _: None)
    for argument in (None, 1, True, 1.0, {"a": [1]}, {"a": [1]}, {"a": [2]}):
        function(bench.workspace, argument)
        function(bench.workspace, argument=argument)
    function(bench.workspace)
    assert len(calls) == 6
    function(Bench(tmp_path / "other").workspace)
    forget_all()
    function(bench.workspace)
    assert len(calls) == 8


@pytest.mark.parametrize(
    "read",
    [
        lambda workspace: workspace.analysis.release,
        lambda workspace: workspace.analysis.models,
        lambda workspace: getattr(workspace.analysis.model, "terms", ()),
        lambda workspace: workspace.data.design.threshold,
        lambda workspace: workspace.data.design.model_dump(),
        lambda workspace: edited(workspace.analysis, {"data.design.weights": "w"}).data.design.threshold,
        lambda workspace: workspace.for_model("2").analysis.model,
        remembered("data.design")(lambda _: None),
        prepare_areas,
    ],
)
def test_reading_a_part_that_is_not_named_raises(bench, read):
    with pytest.raises(Undeclared):
        remembered("model.seed", *all_but("data.design", "threshold"))(read)(bench.workspace)


def test_the_named_parts_can_be_edited(bench):
    @remembered("model", "data.labels", "data.design.strata")
    def tried(workspace):
        after = changed(workspace, {"model.spatial": True, "data.labels.region": "zone"}).analysis
        return after.model.seed, after.model.spatial, after.data.labels.region, after.data.design.strata

    second = changed(bench.workspace, {"models|2": {"seed": 7}, "data.design.strata": "s"}).for_model("2")
    assert tried(second) == (7, True, "zone", "s")


def test_the_usual_sets_serve_every_kind_of_model(bench):
    """Some build their call from an edited analysis, as this one does for its companion."""
    table = areas("area", "y", "y_var", "x1", "x1_var", "x2")
    bench.upload("survey", table).set({"model.family": "multivariate"}).set({"model.companions": ["x1"]})
    call = remembered(*MODEL)(model_call)(bench.workspace)
    assert call.arguments == model_call(bench.workspace).arguments
    assert call.tables["data"].equals(model_call(bench.workspace).tables["data"])


def test_a_misspelt_path_is_refused_at_once():
    with pytest.raises(ValueError, match="no part"):
        remembered("data.survey.ids")


def test_periods_share_what_is_whole(bench):
    period, calls = counting(lambda workspace: workspace.data.period, "data.period", whole=True)
    assert [period(bench.workspace.in_period(year)) for year in ("2020", "2021")] == [None, None]
    assert len(calls) == 1


def test_a_language_is_an_argument(bench):
    word = remembered()(lambda workspace, language="en": say("Estimate"))
    with speaking("fr"):
        assert [word(bench.workspace), word(bench.workspace, "es")] == ["Estimate", "Estimación"]


def test_results_count_by_their_content(bench):
    workspace = of_areas(bench).do().workspace
    key, parts = work_for(workspace, "fit").key, stored(workspace, "fit")
    function, calls = counting(lambda _: None, "results")
    function(workspace)
    path = workspace.files.result(key)
    workspace.files.write_result(key, path.read_bytes())
    function(workspace)
    assert len(calls) == 1 and stored(workspace, "fit") is parts
    before = path.stat()
    workspace.files.write_result(key, packed(parts | {"edition": 1}))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    function(workspace)
    assert len(calls) == 2 and stored(workspace, "fit")["edition"] == 1
    path.unlink()
    function(workspace)
    assert len(calls) == 3


def test_a_refusal_is_kept_whole_but_for_its_frames(bench):
    def refuse(workspace):
        raise NotReady("Fit it first.", "fit")

    function, calls = counting(refuse)
    for _ in range(3):
        with pytest.raises(NotReady) as caught:
            function(bench.workspace)
        assert (str(caught.value), caught.value.step) == ("Fit it first.", "fit")
        caught.value.args = ("Reworded",)
    assert len(calls) == 1 and "refuse" not in [entry.name for entry in caught.traceback]


@pytest.mark.parametrize("fault", [Busy, DiskFull, MemoryError, OSError])
def test_a_fault_of_the_machine_is_not_kept_even_if_it_is_caught(bench, fault):
    def fail(workspace):
        raise fault("Not now.")

    def reword(workspace):
        try:
            fail(workspace)
        except fault:
            raise InputError("It cannot be read.") from None

    def swallow(workspace):
        with suppress(fault):
            remembered()(fail)(workspace)

    for work in (fail, reword, swallow):
        function, calls = counting(work)
        for _ in range(2):
            with suppress(fault, InputError):
                function(bench.workspace)
        assert len(calls) == 2, work


def test_a_lost_upload_can_be_put_back(bench):
    workspace = of_areas(bench).workspace
    path = workspace.files.file(workspace.data.survey.file.digest)
    aside = path.rename(path.with_name("aside"))
    forget_all()
    with pytest.raises(InputError, match="no longer in this project"):
        prepare_areas(workspace)
    aside.rename(path)
    assert len(prepare_areas(workspace).ids)


def test_heavy_values_give_way(bench):
    function, calls = counting(lambda _: None, weigh=lambda _: 2**40)
    for argument in (1, 2, 3, 1, 4, 1, 2):
        function(bench.workspace, argument)
    assert calls == [1, 2, 3, 4, 2]


def test_a_file_is_read_once_whoever_asks(bench, monkeypatch):
    workspace, names, read = of_areas(bench).workspace, [], _workspace.read_table
    monkeypatch.setattr(_workspace, "read_table", lambda *given: names.append(given[1]) or read(*given))
    forget_all()
    first = prepare_areas(workspace)
    assert prepare_areas(changed(workspace, {"model.terms": [], "release.caution": 5})) is first
    prepare_areas(changed(workspace, {"data.remedies.variances": "fill"}))
    assert sorted(names) == sorted(source.file.name for source in workspace.sources().values())
