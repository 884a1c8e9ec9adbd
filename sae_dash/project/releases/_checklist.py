"""What is out of date or in doubt, for the analyst to see before publishing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.language import speaking
from sae_dash.project.checks import CONFIRMATION, findings
from sae_dash.project.models import measures_of
from sae_dash.project.publishing import (
    Indicator,
    doubts_about,
    indicator_title,
    lifted_by_benchmark,
    results_of,
    undefined,
)
from sae_dash.project.tables import NotReady, Workspace


@dataclass(frozen=True)
class Point:
    """`page` is where it can be settled, with `subject` on screen."""

    text: str
    page: str
    subject: str
    blocks: bool = False


@speaking("en")
def checklist(workspace: Workspace, indicators: Sequence[Indicator]) -> list[Point]:
    """Those that stand in the way come first. What holds for several indicators is said once."""
    if not indicators:
        return [
            Point("Every indicator is left out. Untick one.", "publish", workspace.analysis.subject, True)
        ]
    holders: dict[tuple[str, str, bool], list[Indicator]] = {}
    for indicator in indicators:
        for point in _points(indicator):
            holders.setdefault(point, []).append(indicator)
    points = []
    for (text, page, blocks), of in holders.items():
        is_general = len(of) == len(indicators)
        about = "" if is_general else f"{listed([indicator_title(each) for each in of], 3)}: "
        points.append(Point(about + text, page, of[0].workspace.analysis.subject, blocks))
    return sorted(points, key=lambda point: not point.blocks)


def _points(indicator: Indicator) -> Iterator[tuple[str, str, bool]]:
    try:
        results, fit = results_of(indicator), indicator.fit()
    except InputError as fault:
        yield str(fault), fault.step if isinstance(fault, NotReady) else "data", True
        return
    for finding in findings(indicator.workspace):
        if finding.severity == "error" or finding.acceptance or finding.code == CONFIRMATION:
            yield f"Open in the data check: {finding.title}.".replace("?.", "?"), "data", False
    yield from ((doubt, "compare", False) for doubt in doubts_about(indicator))
    if not fit.converged or fit.on_boundary:
        yield "The fit ended on a boundary." if fit.converged else "The fit did not converge.", "fit", False
    for label, (_, *warnings) in results.benchmark_notes.items():
        yield from ((f"{label}: " * bool(label) + warning, "benchmark", False) for warning in warnings)
    layers = indicator.layers()
    if 0 < len(others := [label for label in layers if label not in results.benchmarked]) < len(layers):
        yield f"Some {results.across}s are benchmarked, but not {listed(others)}.", "benchmark", False
    if lifted := lifted_by_benchmark(indicator):
        yield f"{counted(lifted, 'figure')} would be suppressed but for the benchmark.", "benchmark", False
    if results.benchmarked and len(measures_of(indicator.workspace)) > 1:
        yield (
            "The benchmark moves this measure alone, so the model's others may contradict it.",
            "benchmark",
            False,
        )
    flags = [each.areas["flag"] for each in results.slices.values()]
    suppressed, total = sum(int((each == "suppress").sum()) for each in flags), sum(map(len, flags))
    if suppressed > total / 2:
        yield f"{suppressed:,} of {counted(total, 'figure')} are suppressed.", "release", False
    if lacking := undefined(indicator):
        yield f"Readers are not told the {listed(lacking)}.", "export", False
