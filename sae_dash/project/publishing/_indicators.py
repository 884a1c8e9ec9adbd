"""What a project publishes: each subject's chosen model, with every measure and response that it has."""

from collections.abc import Iterator
from dataclasses import dataclass

from sae_dash.core import Fit, InputError
from sae_dash.project.models import companion, layers_of, measures_of, shown_part, traits_of, whole_fit
from sae_dash.project.state import subject_ids
from sae_dash.project.tables import Workspace


@dataclass(frozen=True)
class Indicator:
    """A quantity that a model estimates, in all its periods or groups.

    Attributes:
        workspace: With that model active, and turned to the measure.
        response: In place of the model's own, a further one that it borrows from.
    """

    workspace: Workspace
    response: str = ""

    @property
    def key(self) -> str:
        analysis = self.workspace.analysis
        part = self.response or analysis.model.indicator * bool(measures_of(self.workspace))
        return ":".join(filter(None, [analysis.subject, part]))

    def layers(self) -> dict[str, Workspace]:
        """The project as it is for this quantity, by period or group; under "" where there are neither."""
        if layers := layers_of(self.workspace):
            return {label: layers.view(label) for label in layers.labels}
        return {"": companion(self.workspace, self.response) if self.response else self.workspace}

    @property
    def latest(self) -> Workspace:
        """One of those that does not depend on what is on screen."""
        return next(reversed(self.layers().values()))

    def fit(self) -> Fit:
        fit = whole_fit(self.workspace)
        if layers_of(self.workspace) or not fit.indicators:
            return fit
        return fit.indicator(self.response or shown_part(self.workspace))


def chosen(workspace: Workspace) -> Workspace:
    """With the measure on screen, if the chosen model has it."""
    own, measure = workspace.for_model(workspace.analysis.chosen), workspace.analysis.model.indicator
    return own.for_measure(measure) if measures_of(workspace) and measure in measures_of(own) else own


def indicators_of(workspace: Workspace) -> Iterator[Indicator]:
    """A further response that is a subject too is published once, as that."""
    subjects = [chosen(workspace.for_subject(id)) for id in subject_ids(workspace.analysis)]
    taken = {_mean_of(own) for own in subjects}
    for own in subjects:
        yield from (
            Indicator(own.for_measure(name)) for name in measures_of(own) or [own.analysis.model.indicator]
        )
        for column in own.analysis.model.companions if traits_of(own.analysis.model).joint else ():
            if column not in taken:
                taken.add(column)
                yield Indicator(own, column)


def _mean_of(workspace: Workspace) -> str | None:
    """The column whose plain mean it estimates, if any."""
    data, model = workspace.data, workspace.analysis.model
    if data.grouping.column:
        return None
    if data.kind == "area":
        return data.columns.response
    has_mean = "mean" in (measures_of(workspace) or [model.indicator])
    return data.design.response if has_mean and data.design.question in ("mean", "income") else None


def indicator_called(workspace: Workspace, key: str | None) -> Indicator:
    """Without a key, the project's main one."""
    if not key:
        return Indicator(chosen(workspace.for_subject(workspace.analysis.subject)))
    if found := next((each for each in indicators_of(workspace) if each.key == key), None):
        return found
    raise InputError("That indicator is no longer in the project. Reload the page, and choose another.")
