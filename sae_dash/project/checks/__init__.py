"""The data check: what should be settled before a fit.

Each finding comes with the edits that would settle it.
"""

from ._agreement import covariate_agreement
from ._data_check import findings, project_findings, remedies_of
from ._files import order_findings
from ._findings import Finding
from ._replaced import gone_findings
from ._roles import CONFIRMATION

__all__ = [
    "CONFIRMATION",
    "Finding",
    "covariate_agreement",
    "findings",
    "gone_findings",
    "order_findings",
    "project_findings",
    "remedies_of",
]
