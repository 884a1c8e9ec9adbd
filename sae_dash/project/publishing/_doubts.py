"""Reasons not to trust an indicator's figures, which go wherever those go."""

from contextlib import suppress

from sae_dash.core import InputError
from sae_dash.project.models import correction_notice
from sae_dash.project.tables import Workspace

from ._bias import bias_doubt, bias_finding, bias_review
from ._indicators import Indicator


def _tested(indicator: Indicator) -> dict[str, Workspace]:
    return {} if indicator.response else indicator.layers()


def _about(label: str, said: str) -> str:
    return f"{label}: {said}" if label and said else said


def doubts_about(indicator: Indicator) -> list[str]:
    """In words for any reader, which name no area."""
    doubts = [correction_notice(indicator.workspace if indicator.response else indicator.latest)]
    with suppress(InputError):  # without figures there is nothing to doubt
        doubts += [_about(label, bias_doubt(view)) for label, view in _tested(indicator).items()]
    return list(filter(None, doubts))


def bias_findings(indicator: Indicator) -> str:
    """For the report: the last period or group, and any other that fails. It may name regions."""
    views = _tested(indicator)
    found = [
        _about(label, bias_finding(view))
        for label, view in views.items()
        if label == list(views)[-1] or ((review := bias_review(view)) and review.fails)
    ]
    return " ".join(filter(None, found))
