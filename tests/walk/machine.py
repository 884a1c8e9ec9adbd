"""The walk as a state machine for Hypothesis."""

from random import Random

import hypothesis
from hypothesis import HealthCheck, Phase, strategies
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from .walk import Walk

_SEEDS = strategies.binary(min_size=8, max_size=8)


def run(site, name, steps, observe, *, seed=0, every=1):
    """One walk. `observe` gets it and its findings after each step; one step in `every` is checked."""

    class Machine(RuleBasedStateMachine):
        walk = None

        @initialize(drawn=_SEEDS)
        def open(self, drawn):
            # Hypothesis tries its simplest values first, which would make every step the same.
            hypothesis.assume(any(drawn))
            self.walk = Walk(site, name, turn=drawn[0])

        # One rule, because Hypothesis cannot weigh rules, and which actions there are depends on the page.
        @rule(drawn=_SEEDS)
        def step(self, drawn):
            is_checked = (len(self.walk.steps) + 1) % every == 0
            observe(self.walk, self.walk.step(Random(drawn), checked=is_checked))

        def teardown(self):
            if self.walk:
                site.store.delete(self.walk.tab.project)

    settings = hypothesis.settings(
        max_examples=1,
        stateful_step_count=steps + 1,  # opening counts as one
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(hypothesis.seed(f"{name} {seed}")(Machine), settings=settings)
