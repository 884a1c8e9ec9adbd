"""A fit as a page of text."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._labels import DYNAMICS, LABELS, TITLES, Model, dimension

_PARAMETERS = {
    "sigma2_u": "Variance of the random effects",
    "sigma2_t": "Variance of each period's new effect",
    "rho_t": "Correlation over time",
    "sigma2_v": "Variance between clusters",
    "shift": "Shift before the logarithm",
    "sigma2_e": "Unit-level variance",
    "rho": "Spatial correlation",
    "phi": "Spatial share of that variance",
    "lambda": "Box-Cox parameter",
}
_CHOICES = {
    "method": "Estimation method",
    "likelihood": "Likelihood",
    "prior": "Prior",
    "variance": "Variance method",
    "mse": "MSE method",
    "transformation": "Transformation",
    "backtransformation": "Back-transformation",
}


def subject_of(settings: Mapping[str, Any]) -> str | None:
    return settings.get("formula", settings.get("y")) or "; ".join(settings.get("formulas", ())) or None


def heading(model: Model, settings: Mapping[str, Any], parameters: Mapping[str, float]) -> str:
    subject = subject_of(settings)
    title = "Area-level model by group" if dimension(model, settings) == "group" else TITLES[model]
    if (model == "fh" and "rho" in parameters) or "phi" in parameters:
        title = f"Spatial {title}"
    return f"{title}: {subject}" if subject else title


def sections(
    coefficients: pd.DataFrame, criteria: Mapping[str, float], normality: pd.DataFrame, notes: Sequence[str]
) -> list[str]:
    found = []
    if not coefficients.empty:
        found.append(f"Coefficients\n{_coefficients(coefficients)}")
    if criteria:
        found.append(f"Explanatory measures\n{_table(pd.DataFrame(dict(criteria), index=['']))}")
    if not normality.empty:
        found.append(f"Residual diagnostics\n{_table(normality, digits=5)}")
    if notes:
        items = [textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  ") for note in notes]
        found.append("\n".join(["Notes", *items]))
    return found


def model_facts(
    model: Model,
    estimates: pd.DataFrame,
    indicators: Sequence[str],
    settings: Mapping[str, Any],
    parameters: Mapping[str, float],
) -> dict[str, str]:
    sampled = estimates["sampled"].groupby(level=-1, sort=False).any()
    facts = {"Sampled areas": f"{sampled.sum():,}", "Unsampled areas": f"{(~sampled).sum():,}"}
    across = dimension(model, settings)
    if indicators:
        facts[f"{(across or 'indicator').capitalize()}s"] = ", ".join(indicators)
    if across and across in settings:
        facts[across.capitalize()] = settings[across]
    if across == "period":
        facts["Effects over time"] = DYNAMICS[settings["dynamics"]]
    for name, label in _CHOICES.items():
        value = settings.get(name)
        if isinstance(value, str) or (name == "transformation" and name in settings):
            facts[label] = LABELS.get(name, {}).get(value, str(value))
    labels = _PARAMETERS | ({"sigma2_t": "Variance of each group's own effect"} if across == "group" else {})
    return facts | {labels.get(name, name): _number(value) for name, value in parameters.items()}


def fitting_facts(replicates: tuple[int, int] | None, converged: bool, on_boundary: bool) -> dict[str, str]:
    facts = {}
    if replicates:
        facts["Replicates"] = "{:,} of {:,} succeeded".format(*replicates)
    if not converged:
        facts["Converged"] = "No"
    if on_boundary:
        facts["On a boundary"] = "Yes"
    return facts


def aligned(facts: Mapping[str, str]) -> str:
    width = max(map(len, facts)) + 2
    return "\n".join(f"{label + ':':<{width}}{value}" for label, value in facts.items())


def _number(value: float, digits: int = 7) -> str:
    if np.isnan(value):
        return "-"
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"


def _table(frame: pd.DataFrame, digits: int = 7) -> str:
    return frame.map(_number, digits=digits).rename_axis(None).to_string(col_space=10)


def _coefficients(table: pd.DataFrame) -> str:
    p_values = table["p_value"]
    shown = table[["estimate", "std_error"]].map(_number)
    shown["z"] = table["z"].map(lambda z: _number(z, 5))
    shown["p_value"] = ["<1e-15" if p < 1e-15 else _number(p, 3) for p in p_values]
    shown[""] = [f"{'*' * sum(p < limit for limit in (0.05, 0.01, 0.001)):<3}" for p in p_values]
    key = "*** p < 0.001, ** p < 0.01, * p < 0.05"
    return f"{shown.rename_axis(None).to_string(col_space=dict.fromkeys(table.columns, 10))}\n{key}"
