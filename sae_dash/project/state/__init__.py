"""An analysis as stored data: its settings, the edits to them, its files and its results.

The store keeps projects on disk, and a workspace reads one.
"""

from . import steps
from ._archive import SUFFIX, archive_pieces, read_archive, write_archive
from ._atomic import Busy, DiskFull, locked, patiently, private_folder, write_atomically
from ._authors import Author, Conflict, account_name
from ._data_settings import (
    Columns,
    DataSettings,
    Question,
    Removed,
    Replication,
    Scale,
    SurveyDesign,
    TableSource,
    Uncertainty,
)
from ._derived import Build
from ._differences import differences, quantity_in_words
from ._digests import Spoilt, digest_of, forget_digests
from ._edits import edited, value_at
from ._folder import JOBS, Folder, NotFound, is_hex
from ._history import MOST_POINTS, History, Point
from ._migrations import upgraded
from ._model_list import with_new_model, without_model
from ._project import FORMAT, Project, essence
from ._releases import Link, PublishedRelease, Review, Verdict
from ._results import packed, unpacked
from ._settings import (
    Analysis,
    BenchmarkSettings,
    IndicatorSettings,
    MapClasses,
    MapSettings,
    ModelSettings,
    ReleaseSettings,
    RuleSettings,
    Subject,
)
from ._sources import BoundarySource, Reading, StoredFile
from ._step_list import ListedStep, listing, step_list, step_numbers
from ._store import HISTORY_MB, Right, Store
from ._streaming import Member, Spout, zipped
from ._subjects import (
    MOST_SUBJECTS,
    alone,
    changes_between,
    edited_subject,
    subject_ids,
    switched,
    with_subject,
    without_subject,
)
from ._summaries import Displaced, FileSummary, Gone, Headline, Values
from ._view import PREFIX as VIEW_PREFIX
from ._view import View

__all__ = [
    "FORMAT",
    "HISTORY_MB",
    "JOBS",
    "MOST_POINTS",
    "MOST_SUBJECTS",
    "SUFFIX",
    "VIEW_PREFIX",
    "Analysis",
    "Author",
    "BenchmarkSettings",
    "BoundarySource",
    "Build",
    "Busy",
    "Columns",
    "Conflict",
    "DataSettings",
    "DiskFull",
    "Displaced",
    "FileSummary",
    "Folder",
    "Gone",
    "Headline",
    "History",
    "IndicatorSettings",
    "Link",
    "ListedStep",
    "MapClasses",
    "MapSettings",
    "Member",
    "ModelSettings",
    "NotFound",
    "Point",
    "Project",
    "PublishedRelease",
    "Question",
    "Reading",
    "ReleaseSettings",
    "Removed",
    "Replication",
    "Review",
    "Right",
    "RuleSettings",
    "Scale",
    "Spoilt",
    "Spout",
    "Store",
    "StoredFile",
    "Subject",
    "SurveyDesign",
    "TableSource",
    "Uncertainty",
    "Values",
    "Verdict",
    "View",
    "account_name",
    "alone",
    "archive_pieces",
    "changes_between",
    "differences",
    "digest_of",
    "edited",
    "edited_subject",
    "essence",
    "forget_digests",
    "is_hex",
    "listing",
    "locked",
    "packed",
    "patiently",
    "private_folder",
    "quantity_in_words",
    "read_archive",
    "step_list",
    "step_numbers",
    "steps",
    "subject_ids",
    "switched",
    "unpacked",
    "upgraded",
    "value_at",
    "with_new_model",
    "with_subject",
    "without_model",
    "without_subject",
    "write_archive",
    "write_atomically",
    "zipped",
]
