"""One walk through one project: its steps, and the checks after each."""

import re

from . import actions, checks, file_actions, projects, step_actions  # noqa: F401 - they add to the actions
from . import controls as c
from .scene import Scene


class Walk:
    """`steps` holds each step's moves, and is all that a replay needs beside the kind."""

    def __init__(self, site, name, turn=0):
        self.site, self.name, self.kind = site, name, projects.KINDS[name]
        self.tab, self.steps, self._turn = projects.opened(site, name), [], turn
        self.scene, self._released, self._outputs = Scene(self.tab, self.kind), {}, {}
        checks.history.outputs_return(self.scene, self._outputs, checks.Findings())

    def step(self, chance, *, checked=True):
        user, made = actions.User(self.tab, self.kind, chance), len(self.tab.moves)
        is_lost = not re.search(c.READY, self.tab.page("export").lead)
        action = None
        while len(self.tab.moves) == made:
            (drawn,) = chance.choices(list(actions.ACTIONS), actions.ACTIONS.values())
            action = actions.mend if is_lost and action is None and user.sometimes(0.8) else drawn
            if checked and action in actions.VIEWS:
                checks.repeatable.note_outputs(self.scene)
            action(user)
        self._turn += checked
        return self._after(self.tab.moves[made:], checked, self._turn)

    def repeat(self, moves, *, checked=True):
        """With every check, not only those whose turn it is."""
        if checked and _is_view(moves):
            checks.repeatable.note_outputs(self.scene)
        elif checked and moves and moves[0][2] == c.REGION:
            checks.repeatable.note_totals(self.scene)
        for move in moves:
            if move[2] == c.PUBLISH[0]:  # a preview's key is new each time
                move = [*move[:2], *next(iter(self.tab.page("publish").offers(c.PUBLISH)), move[2:])]
            self.tab.repeat(move)
        return self._after(moves, checked, None)

    def _after(self, moves, checked, turn):
        self.steps.append(moves)
        before, findings = self.scene, checks.Findings()
        self.scene = Scene(self.tab, self.kind, turn)
        if checked and _is_view(moves):
            checks.repeatable.view_changes_no_output(before, self.scene, findings)
        if checked and (turn is None or self._state() not in self.site.checked):
            self.site.checked.add(self._state())
            checks.check(self.scene, findings)
            checks.releases.never_change(self.scene, self._released, moves, findings)
            checks.repeatable.regions_leave_the_whole(before, self.scene, moves, findings)
        if checked:
            checks.history.outputs_return(self.scene, self._outputs, findings)
        while self.site.crashes:
            where, detail = self.site.crashes.pop()
            findings.expect(False, f"no {where}", detail)
        return findings

    def _state(self):
        project, folder = self.site.store.load(self.tab.project), self.site.store.folder(self.tab.project)
        results = sorted(filter(folder.result, project.analysis.result_keys()))
        view = self.tab.view.get(self.tab.project)
        return hash(
            (project.analysis.model_dump_json(), *results, repr((project.releases, project.links, view)))
        )


def _is_view(moves):
    return bool(moves) and all(move[0] in ("set", "tick") and c.is_view(move[2]) for move in moves)
