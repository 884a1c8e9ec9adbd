"""Results -> plotly figures.

Most take the *area table*: by area id, with name, flag, the columns of a fit's estimates and, where
they exist, region, the fit's diagnostics and, if the estimates are benchmarked, the model's own.

Private: names here can change in any release.
"""

from .compare import (
    benchmark_shift,
    direct_against_model,
    error_against_truth,
    line_plot,
    models_scatter,
    precision_boxes,
    precision_ordered,
)
from .diagnose import (
    density_plot,
    left_out_plot,
    pit_histogram,
    qq_plot,
    residual_plot,
    robust_weights,
    shrinkage_plot,
)
from .explore import covariate_relations, direct_cvs, direct_distribution, moran_plot, variance_smoothing
from .intervals import Whole, area_intervals, ranking_chart
from .layers import MAP_LAYERS, MapView, map_layers
from .maps import area_map, cluster_map, neighbour_links
from .probabilities import QUANTILE_PREFIX, exceedance
from .release import FLAG_LABELS, RULE_LABELS
from .revisions import revision_plot
from .selection import lasso_curve, selection_trace
from .spec import Figure
from .text import Measure, number, p_value, per_cent
from .theme import empty_figure, graph_config
from .time import CHANGE_LABELS, GAP_LABELS, change_chart, difference_title, trend_chart

__all__ = [
    "CHANGE_LABELS",
    "FLAG_LABELS",
    "GAP_LABELS",
    "MAP_LAYERS",
    "QUANTILE_PREFIX",
    "RULE_LABELS",
    "Figure",
    "MapView",
    "Measure",
    "Whole",
    "area_intervals",
    "area_map",
    "benchmark_shift",
    "change_chart",
    "cluster_map",
    "covariate_relations",
    "density_plot",
    "difference_title",
    "direct_against_model",
    "direct_cvs",
    "direct_distribution",
    "empty_figure",
    "error_against_truth",
    "exceedance",
    "graph_config",
    "lasso_curve",
    "left_out_plot",
    "line_plot",
    "map_layers",
    "models_scatter",
    "moran_plot",
    "neighbour_links",
    "number",
    "p_value",
    "per_cent",
    "pit_histogram",
    "precision_boxes",
    "precision_ordered",
    "qq_plot",
    "ranking_chart",
    "residual_plot",
    "revision_plot",
    "robust_weights",
    "selection_trace",
    "shrinkage_plot",
    "trend_chart",
    "variance_smoothing",
]
