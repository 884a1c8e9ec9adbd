"""A short, seeded walk through each kind of project. `scripts/walk` is the long one."""

import json

import pytest

from tests.walk import machine
from tests.walk.projects import KINDS
from tests.walk.tab import Site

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
