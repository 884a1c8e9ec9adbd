"""Every name by which the walk knows the product. When one changes, change it here."""

from sae_dash.layouts import atlas_routes
from sae_dash.project import tables

VIEW = "view."
VIEW_SUBJECT, VIEW_MODEL, VIEW_MEASURE = "view.subject", "view.model", "view.measure"
VIEW_PERIOD, VIEW_GROUP, VIEW_MAP = "view.period", "view.group", "view.map."
MAP_LAYER, MAP_CLASSES = f"{VIEW_MAP}layer", f"{VIEW_MAP}classes"

MODEL, KIND, TERMS, REPLICATES = "model.", "model.family", "model.terms", "model.replicates"
PERIOD_ALONE = "data.period"
REGION, POPULATION = "data.labels.region", "data.labels.population"
GROUP_POPULATION = "data.grouping.populations|"
BENCHMARK = "indicator.benchmark."
BY_REGION, SOURCE, METHOD = f"{BENCHMARK}by_region", f"{BENCHMARK}source", f"{BENCHMARK}method"
TARGET, TARGETS = f"{BENCHMARK}target", f"{BENCHMARK}targets|"
ORIGIN, ERROR, ERRORS = f"{BENCHMARK}origin", f"{BENCHMARK}error", f"{BENCHMARK}errors|"
SPAN = ("change.start", "change.end")
RULE = ("release.rule", "rule.rule")
CAUTION, SUPPRESS = ("release.caution", "rule.caution"), ("release.suppress", "rule.suppress")
LEFT_OUT, DEFINITIONS = "next_release.left_out", ("indicator.source", "indicator.definition")
PUBLIC, LANGUAGE, TITLE, TO_ADD = "release.public", "publisher.language", "indicator.title", "to_add"

# An action, and its argument where that is fixed.
FIT, ADD_UP = ("start", "fit"), ("start", "aggregate")
ADD_MODEL, CHOOSE_MODEL, DELETE_MODEL = ("add-model",), ("choose-model",), ("delete-model",)
ADD_INDICATORS, REMOVE_INDICATOR = ("add-indicators",), ("remove-indicator",)
ESTIMATE_ALL = ("estimate-all",)
APPLY, STOP, CONFIRM_TARGETS = ("benchmark",), ("unbenchmark",), ("confirm-targets",)
OWN_RULE, PROJECT_RULE, PUBLISH_CLASSES = ("own-rule",), ("project-rule",), ("publish-classes",)
PREPARE, PUBLISH, DISCARD = ("prepare",), ("publish",), ("discard-release",)
LINK, UNLINK, LEAD, NEXT_ROUND = ("link",), ("unlink",), ("lead-indicator",), "next-round"
PUBLISH_MAP, UNPUBLISH_MAP, SHOW_MODEL = ("publish-map",), ("unpublish-map",), ("show-model",)
UNDO, REDO, GO_TO_POINT = ("undo",), ("redo",), ("go-to-point",)
UPLOAD = "upload"

CHANGE_PAGES = ("change", "gap")
# A page that is not ready may send the user to these, but not to a page that sends them on.
KEEP_THEIR_CONTROLS = ("models", "benchmark", *CHANGE_PAGES, "map")
INTERNAL_ERROR = "Something went wrong on our side"
READY = r"\b(is|are) ready\b"
NOT_THE_CHOSEN = r"chosen|is published|is exported"
SCRIPT, SCRIPT_ID = "reproduce.py", "area"
REPORT_PLOTLY = "sae_dash.export.report.get_plotlyjs"


def is_view(path):
    return path.startswith(VIEW)


def forget_all():
    tables.forget_all()
    atlas_routes._built.clear()


# The words that the readers look for, in English. Their translations come from the catalogues.
ALL_AREAS, ALL_GROUPS = "All areas", "All groups"
FLAGS = {"Publish": "publish", "Use with caution": "caution", "Caution": "caution", "Suppress": "suppress"}
FLAGS |= {"Withheld": "withheld"}
VERDICTS = {"Rose": "rise", "Higher": "rise", "Fell": "fall", "Lower": "fall", "Within chance": "none"}
HEADINGS = {
    "id": ("Area id", "Id"),
    "name": ("Area",),
    "region": ("Region",),
    "period": ("Period",),
    "group": ("Group",),
    "estimate": ("Estimate", "Benchmarked estimate", "After"),
    "lower": ("Lower 95% limit", "Lower 95%", "Lower"),
    "upper": ("Upper 95% limit", "Upper 95%", "Upper"),
    "cv": ("CV", "CV after"),
    "mse": ("MSE",),
    "count": ("Count",),
    "flag": ("Release flag", "Release", "Flag"),
    "verdict": ("Verdict",),
    "p_value": ("p-value",),
}
CHANGE_HEADINGS, IN_POINTS = ("Change", "Gap"), "points"
WHOLE_FIGURE = ("across all areas together", "national value", "National value")
FLAG_FIGURES = {
    "publish": ("to publish as they are",),
    "caution": ("to use with caution",),
    "suppress": ("suppressed", "to suppress"),
}
AREA_COUNT, COVERAGE = ("{count} area", "{count} areas"), "{part} of {count}"
WHOLE_CHANGE = (
    "Over all areas it is {last} for {end} and {first} for {start}: a gap of {change} "
    "(95% interval {lower} to {upper})",
    "Over all areas it went from {first} to {last}: {change} (95% interval {lower} to {upper})",
)
RELEASE_LEAD = r"(\d+) of \d+ areas? can be published as they are, (\d+) with caution, and (\d+)"
RELEASE_CLEARLY = r"[Cc]learly above[^:.]*: (\d+) areas?; clearly below: (\d+)"
ASKS_FOR_POPULATION = "choose the column"
BENCHMARK_LEAD = r"come to (\S+)"
