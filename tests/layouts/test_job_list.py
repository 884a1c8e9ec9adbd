"""Superseded jobs are cancelled, and users see the rest."""

from unittest import mock

import pytest

from sae_dash.layouts import context
from sae_dash.layouts.components.jobs import progress
from tests.layouts.visits import choose, fit, press
from tests.walk.projects import opened
from tests.walk.tab import Tab

SLOW = {"model.mse": "bootstrap", "model.replicates": 50}


@pytest.fixture
def held(site, monkeypatch):
    """Opens a project, whose jobs then wait in the queue for ever."""
    jobs = site.services.jobs
    monkeypatch.setattr(context, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(jobs._records.runners, "is_alive", lambda name: True)
    monkeypatch.setattr(jobs, "_backend", site)

    def open(kind):
        jobs._backend = site
        tab = opened(site, kind)
        jobs._backend = mock.Mock(runner="held")
        return tab

    yield open
    for job in jobs.everyones():
        jobs.cancel(job.project_id, job.key)


def active(tab):
    return [job.key for job in tab.site.services.jobs.active(tab.project)]


def test_a_change_of_options_cancels_that_models_fit_and_no_other(held):
    tab = fit(choose(held("plain"), SLOW))
    (first,) = active(tab)
    fit(choose(press(tab, "add-model"), {"model.family": "fh"} | SLOW | {"model.replicates": 60}))
    assert len(active(choose(tab, {"model.name": "Renamed", "release.caution": 0.1}))) == 2
    assert active(choose(tab, {"model.replicates": 70})) == [first]
    assert "was cancelled, because this change made it out of date" in tab.message
    assert len(active(fit(tab))) == 2
    assert active(
        press(tab, "delete-model", tab.site.store.load(tab.project).analysis.models.popitem()[0])
    ) == [first]
    assert "cancelled" not in tab.message


def test_each_indicator_keeps_its_job_until_shared_data_change(held):
    tab = held("indicators")
    for subject in "12":
        fit(choose(tab, {"view.subject": subject, "model.family": "fh"} | SLOW))
    first, _ = active(tab)
    assert active(choose(tab, {"model.replicates": 60})) == [first]
    assert len(active(fit(tab))) == 2
    assert tab.upload("models", "survey", "years-3.csv") and active(tab) == []


@pytest.mark.parametrize(
    ("kind", "path", "looks"),
    [("poverty-map", "view.measure", ("gini", "head_count")), ("periods", "view.period", ("2020", "2021"))],
)
def test_work_for_another_measure_or_period_than_the_one_on_screen_goes_on(held, kind, path, looks):
    tab = held(kind)
    with mock.patch.object(context, "perform"):
        for look in looks:
            press(choose(tab, {path: look}), "start", "aggregate")
    assert len(active(choose(tab, {"model.name": "Renamed"}))) == 2
    assert active(choose(tab, {"model.terms": []})) == []


def test_a_search_goes_on_while_another_model_is_shown(held):
    tab = press(choose(held("plain"), {"selection.candidates": ["x1", "x2"]}), "start", "selection")
    assert len(active(press(tab, "add-model"))) == 1
    assert active(choose(tab, {"selection.candidates": ["x1"]})) == []


def test_a_preview_is_cancelled_when_the_release_would_differ(held):
    tab = held("plain")
    with mock.patch("sae_dash.layouts.publish.PATIENCE_SECONDS", 0):
        assert len(active(press(press(tab, "prepare"), "go-on", "fit diagnose"))) == 1
        assert active(choose(tab, {"next_release.name": "Spring"})) == []
        assert active(press(press(tab, "prepare"), "rename", tab.project, "Another name")) == []


def test_the_list_has_all_of_a_users_jobs_and_only_counts_those_of_others(held, site):
    theirs = site.store.create("Secret", "other").id
    one, two = held("plain"), held("plain")
    site.services.jobs.submit(theirs, "fit", {}, key="ab", label="Fitting Hidden")
    for tab in (one, two):
        fit(choose(tab, SLOW))
    elsewhere = Tab(site, site.new_tab().project)
    said = elsewhere.rail("data")
    assert "2nd in the queue" in said and "3rd in the queue" in said and said.count("Cancel") == 2
    assert not any(word in said for word in ("Secret", "Hidden", "1st"))
    assert not elsewhere.press("data", "cancel-job", f"{theirs} ab") and site.services.jobs.active(theirs)
    press(elsewhere, "cancel-job", f"{one.project} {active(one)[0]}")
    assert active(one) == [] and "2nd in the queue" in elsewhere.rail("data")
    site.store.delete(two.project)
    assert "Your jobs" not in elsewhere.rail("data")


def test_places_are_ordinal_numbers():
    job = mock.Mock(state="queued", total=0)
    places = ["1st", "2nd", "3rd", "4th", "11th", "12th", "13th", "21st", "112th"]
    assert [progress(job, int(place[:-2]))["text"].split()[0] for place in places] == places
