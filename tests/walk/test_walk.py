"""A short, seeded walk through each kind of project. `scripts/walk` is the long one."""

import json
from random import Random

import pytest

from tests.walk import controls as c
from tests.walk import machine
from tests.walk.checks import history
from tests.walk.projects import KINDS
from tests.walk.tab import Site
from tests.walk.walk import Walk

STEPS, CHECK_EVERY = 4, 2


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("walk"))
    yield site
    site.close()


@pytest.mark.parametrize("kind", KINDS)
def test_a_walk_finds_no_fault(site, kind):
    faults, taken = {}, []

    def observe(walk, findings):
        taken.append(walk.steps[-1])
        for claim, detail in findings.faults.items():
            faults.setdefault(claim, f"after step {len(taken)}, not true: {claim}: {detail}")

    machine.run(site, kind, STEPS, observe, every=CHECK_EVERY)
    assert len(taken) == STEPS
    record = json.dumps({"kind": kind, "steps": taken})
    assert not faults, "\n".join([*faults.values(), f"For scripts/walk --warm --replay FILE: {record}"])


@pytest.mark.parametrize("kind", ["periods", "groups", "poverty-map"])
def test_undoing_any_run_of_edits_restores_every_output(site, kind):
    walk, chance = Walk(site, kind), Random(kind)
    before = history.every_output(walk.tab)
    for _ in range(8):
        walk.step(chance, checked=False)
    while walk.tab.page("export").offers(c.UNDO):
        assert walk.tab.press("export", *c.UNDO)
    assert len(site.store.history(site.store.load(walk.tab.project)).points) > 3
    assert history.every_output(walk.tab) == before
