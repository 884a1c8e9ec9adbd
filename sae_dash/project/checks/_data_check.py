"""The data check: everything to settle before a fit, the gravest first."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.project.tables import (
    MODEL,
    Workspace,
    geography,
    pairings,
    refuse_gone_columns,
    refuse_unseen_answers,
    remembered,
)

from ._agreement import agreement_findings
from ._answers import answer_findings
from ._areas import area_findings
from ._estimates import estimate_findings
from ._files import order_findings, reading_findings
from ._findings import Finding, Remedy, extended
from ._ids import id_findings
from ._periods import period_findings
from ._poverty_line import poverty_line_findings
from ._replaced import gone_findings, gone_from_boundaries, misfit_findings
from ._roles import confirmation, role_findings
from ._sentinels import sentinel_findings
from ._units import unit_findings

_UNUSABLE = "unusable"
_GRAVITY = {"error": 0, "question": 1, "warning": 2}


def project_findings(workspace: Workspace) -> list[Finding]:
    """For the Data page: with what a new file raises, which is asked for all indicators at once."""
    if "survey" not in workspace.sources():
        return []
    asked = list(gone_findings(workspace)) or list(answer_findings(workspace))
    return [*asked, *(each for each in findings(workspace) if not (asked and each.code == _UNUSABLE))]


@remembered(*MODEL, "data", "selection")
def findings(workspace: Workspace) -> list[Finding]:
    """Those that the user has not accepted, each with a remedy for accepting it where that is allowed."""
    if "survey" not in workspace.sources():
        return []
    misfits = [each for each in misfit_findings(workspace) if each.code not in workspace.data.dismissed]
    try:
        refuse_gone_columns(workspace)
        if workspace.data.kind == "unit" and workspace.data.design.reviewed is not None:
            refuse_unseen_answers(workspace.whole().table("survey"), workspace.data.design)
    except InputError as fault:  # all else that could be found would only follow from it
        return [Finding("error", "The data cannot be used yet", str(fault), fixed_code=_UNUSABLE), *misfits]
    checks: list[Callable[[Workspace], Iterable[Finding]]] = [
        partial(check, role=role) for role in workspace.sources() for check in (reading_findings, id_findings)
    ]
    checks += [partial(sentinel_findings, role=role) for role in workspace.sources()]
    checks += [role_findings]
    checks += (
        [unit_findings, agreement_findings, poverty_line_findings] if workspace.data.kind == "unit" else []
    )
    found = misfits
    for check in (*checks, estimate_findings, area_findings, period_findings):
        try:
            found.extend(check(workspace))
        except InputError as fault:
            # A finding with a remedy explains it better, if there is one.
            if not any(finding.severity == "error" for finding in found):
                found.append(
                    Finding("error", "The data cannot be used yet", str(fault), fixed_code=_UNUSABLE)
                )
    gone: list[Finding] = []
    with suppress(InputError):
        gone = list(gone_from_boundaries(workspace))
    found += gone
    for check in (order_findings,) if gone else (_boundary_findings, order_findings, _matching_findings):
        try:
            found.extend(check(workspace))
        except InputError as fault:
            if all(finding.detail != str(fault) for finding in found):
                found.append(
                    Finding("warning", "The boundaries or neighbours cannot be used yet", str(fault))
                )
    if sum(finding.severity == "error" for finding in found) > 1:
        found = [finding for finding in found if finding.code != _UNUSABLE]
    still_open = [f for f in found if not (f.acceptance and f.code in workspace.data.dismissed)]
    still_open.sort(key=lambda finding: _GRAVITY[finding.severity])
    with suppress(InputError):  # a survey that cannot be read has its own finding
        return [*confirmation(workspace), *still_open]
    return still_open


def remedies_of(workspace: Workspace, finding: Finding) -> tuple[Remedy, ...]:
    if finding.acceptance is None:
        return finding.remedies
    accept = Remedy(finding.acceptance, extended(workspace, "data.dismissed", [finding.code]))
    return (*finding.remedies, accept)


def _boundary_findings(workspace: Workspace) -> Iterator[Finding]:
    if workspace.data.boundaries and not geography.boundary_match(workspace).mapping:
        yield Finding("warning", "No area matches the boundaries", "Choose another id column for them.")


def _matching_findings(workspace: Workspace) -> Iterator[Finding]:
    for pairing in pairings(workspace):
        # Spare shapes do no harm, and areas that a survey lacks are simply unsampled.
        lost = pairing.absent if pairing.source == "boundaries" else pairing.unmatched
        if not lost or not pairing.match.mapping:
            continue
        remedies = []
        if suggested := pairing.match.suggested:
            label = "Match " + listed([f"“{typed}” to “{id}”" for typed, id in suggested.items()], 3)
            remedies.append(Remedy(label, {f"{pairing.path}|{typed}": id for typed, id in suggested.items()}))
        if pairing.source == "boundaries":
            title = f"{counted(len(lost), 'area')} without a shape in {pairing.file}"
            detail = "They still get estimates, but are not on the map and have no neighbours."
        elif pairing.source == "survey" and workspace.data.kind == "unit":
            title = f"{pairing.reference} does not cover {counted(len(lost), 'sampled area')}"
            detail = (
                "That is normal where only some areas are wanted: unit-level models are fitted on the whole "
                "survey, and only the listed areas are estimated. If it should cover them, match their ids."
            )
            accept = "Estimate only the listed areas"
            yield Finding("warning" if remedies else "question", title, detail, tuple(remedies), lost, accept)
            continue
        else:
            title = f"{counted(len(lost), 'id')} of {pairing.file} not found in {pairing.reference}"
            detail = "Their rows are left out, so a misspelt area is treated as if this file lacked it."
        yield Finding("warning", title, detail, tuple(remedies), lost, acceptance="Carry on without them")
