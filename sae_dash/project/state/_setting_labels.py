"""What the settings are called in a sentence, the most important first."""

from pydantic import BaseModel

from . import _data_settings as data
from . import _settings as settings
from ._sources import BoundarySource, Reading

# A field without a label goes by its tidied name, after the others of its record.
_LABELS: dict[type[BaseModel], dict[str, str]] = {
    data.DataSettings: {
        "kind": "Kind of data",
        "survey": "Survey file",
        "covariates": "Covariates file",
        "census": "Census file",
        "boundaries": "Boundaries",
        "period": "Period",
        "truth": "True values",
        "dismissed": "Accepted findings of the data check",
    },
    data.TableSource: {
        "steps": "Steps",
        "id": "Area id",
        "period": "Column of periods",
        "matches": "Matches",
        "keep_first": "Ids of which the first row counts",
    },
    Reading: {"coded_values": "Labelled values", "missing_marks": "Marks for missing"},
    settings.Analysis: {"others": "Indicators", "subject": "Main indicator", "column_names": "Readable name"},
    data.Columns: {
        "response": "Column of estimates",
        "scale": "Kind of figure",
        "uncertainty": "Kind of uncertainty",
        "spread": "Column of uncertainty",
        "upper": "Column of upper limits",
        "confidence": "Confidence level (%)",
        "sample_size": "Column of sample sizes",
        "per": "Rate for each",
    },
    data.SurveyDesign: {
        "response": "Column to estimate",
        "question": "Kind of estimate",
        "answers": "Answers that count",
        "non_answers": "Answers that are left out",
        "threshold": "Poverty line",
        "per_cent_of_median": "Poverty line, in per cent of the median",
        "line_column": "Column of poverty lines",
        "further_lines": "Further poverty lines",
        "unit_size": "Column of people in each row",
        "weights": "Survey weights",
        "fpc": "Column of clusters in the population",
        "fay": "Fay's factor",
        "variance": "Method for the variances",
        "replicates": "Bootstrap replicates for the variances",
    },
    data.Grouping: {"column": "Column of groups", "shown": "Group", "populations": "Column of population"},
    data.Remedies: {
        "left_out": "Areas left out",
        "unsampled": "Areas taken as unsampled",
        "variances": "Sampling variances",
        "categories": "Columns taken as categories",
        "complete_in": "Columns in which a unit needs a value",
        "recoded": "Matched categories",
    },
    settings.Subject: {"chosen": "Chosen model", "models": "Models", "exceptions": "Own release rule"},
    settings.ModelSettings: {
        "family": "Kind",
        "terms": "Covariates",
        "indicator": "Measure",
        "indicators": "Measures",
        "spatial": "Spatial effects",
        "mse": "MSE method",
        "replicates": "Bootstrap replicates",
        "k": "Tuning constant k",
        "mult_constant": "Limit of the bias correction",
        "weighted": "Survey weights",
        "levels": "Higher levels",
        "draws": "Simulated censuses",
        "pooled": "Pooled variances",
        "companions": "Further indicators",
    },
    settings.BenchmarkSettings: {
        "applied": "Benchmark",
        "by_region": "Benchmark by region",
        "source": "Source of the target",
        "target": "Target",
        "targets": "Targets",
        "origin": "Origin of the target",
        "error": "Standard error of the target",
        "errors": "Standard errors of the targets",
        "method": "Kind of benchmark",
        "carried_over": "Use of earlier targets",
    },
    data.Labels: {
        "population": "Column of population",
        "region": "Column of regions",
        "name": "Column of names",
    },
    settings.RuleSettings: {
        "rule": "Release rule",
        "caution": "CV limit for caution (%)",
        "suppress": "CV limit for suppression (%)",
    },
    settings.ReleaseSettings: {"public": "Public version"},
    BoundarySource: {"files": "Boundaries", "id": "Area id"},
    data.NeighbourSettings: {
        "rule": "Neighbours",
        "file": "Neighbours file",
        "k": "Number of neighbours",
        "distance": "Distance to neighbours (km)",
        "link_islands": "Linking of islands",
        "ordered_like": "Order of the neighbours file",
        "matches": "Matches in the neighbours file",
    },
    settings.ChangeSettings: {"start": "Start of the comparison", "end": "End of the comparison"},
    settings.IndicatorSettings: {"title": "Title", "better": "Better direction", "map": "Further map"},
    settings.MapClasses: {"kind": "Map classes", "count": "Number of map classes", "breaks": "Class breaks"},
    settings.SelectionSettings: {"keep": "Covariates always kept"},
    settings.PublisherSettings: {
        "source": "Source of all indicators",
        "reference_period": "Reference period of all indicators",
        "office": "Name of the office",
        "accent": "Accent colour",
    },
    settings.NextRelease: {"left_out": "Indicators left out"},
}
_RANKS = {kind: 100 * place for place, kind in enumerate(_LABELS)}
LAST = 100 * len(_LABELS)

# What follows the label of each setting within a record.
PLACES = {
    "selection": " of the covariate search",
    "map": " of the further map",
    "truth": " of the true values",
    "boundaries": " in the boundaries",
    "next_release": " of the next release",
}
# Digests and keys, which mean nothing to a reader.
OPAQUE = {"ordered_like", "dismissed"}
CHOICES: dict[tuple[type[BaseModel], str], dict[str, str]] = {
    (data.DataSettings, "kind"): {"area": "a table of estimates", "unit": "microdata"},
    (settings.RuleSettings, "rule"): {"interval": "CV and interval", "mse": "CV alone", "nchs": "NCHS rule"},
    (settings.BenchmarkSettings, "method"): {"ratio": "ratio", "raking": "raking", "mse_adj": "by MSE"},
    (settings.BenchmarkSettings, "source"): {"typed": "typed figures", "direct": "the survey's own average"},
    (settings.BenchmarkSettings, "origin"): {
        "known": "a register or census",
        "estimate": "another source's estimate",
        "survey": "this same survey",
    },
    (settings.ModelSettings, "backtransformation"): {
        "naive": "without a bias correction",
        "bc": "with a bias correction",
        "bc_crude": "with a simple bias correction",
        "bc_sm": "with Slud and Maiti's correction",
    },
    (settings.ModelSettings, "family"): {
        "auto": "Recommended",
        "temporal": "Over time",
        "groups": "By group",
        "bayes": "Bayesian",
        "fh": "Fay-Herriot",
        "multivariate": "Several indicators",
        "ebp": "Empirical best predictor",
        "logistic": "Logistic",
        "bhf": "Nested error",
        "composite": "Composite of direct and synthetic",
        "synthetic": "Synthetic",
        "direct": "Direct",
    },
}


def label_of(kind: type[BaseModel], field: str) -> tuple[str, int]:
    """With its rank, which is lower for what matters more."""
    known = [each for each in kind.__mro__ if each in _LABELS]
    for each in known:
        if field in _LABELS[each]:
            return _LABELS[each][field], _RANKS[each] + list(_LABELS[each]).index(field)
    return field.replace("_", " ").capitalize(), _RANKS[known[0]] + 99 if known else LAST


def choices_of(kind: type[BaseModel], field: str) -> dict[str, str]:
    return next((CHOICES[each, field] for each in kind.__mro__ if (each, field) in CHOICES), {})
