"""A fit as a page of text."""

import textwrap

import numpy as np
import pandas as pd

from ._fit import Fit
from ._options import LABELS

_TITLES = {
    "fh": "Fay-Herriot model",
    "direct": "Direct estimates",
    "synthetic": "Synthetic estimates",
    "composite": "Composite estimates",
    "bhf": "Nested-error model",
    "ebp": "Empirical best predictor",
}
_PARAMETERS = {
    "sigma2_u": "Variance of the random effects",
    "sigma2_e": "Unit-level variance",
    "rho": "Spatial correlation",
    "lambda": "Box-Cox parameter",
}
_CHOICES = {
    "method": "Estimation method",
    "variance": "Variance method",
    "mse": "MSE method",
    "transformation": "Transformation",
    "backtransformation": "Back-transformation",
}


def summary_text(fit: Fit) -> str:
    subject = fit.settings.get("formula", fit.settings.get("y"))
    title = ("Spatial " if fit.model == "fh" and "rho" in fit.parameters else "") + _TITLES[fit.model]
    sections = [f"{title}: {subject}" if subject else title, _facts(fit)]
    if not fit.coefficients.empty:
        sections.append(f"Coefficients\n{_coefficients(fit.coefficients)}")
    if fit.criteria:
        sections.append(f"Explanatory measures\n{_table(pd.DataFrame(dict(fit.criteria), index=['']))}")
    if not fit.normality.empty:
        sections.append(f"Residual diagnostics\n{_table(fit.normality, digits=5)}")
    if fit.notes:
        notes = [textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  ") for note in fit.notes]
        sections.append("\n".join(["Notes", *notes]))
    return "\n\n".join(sections)


def _facts(fit: Fit) -> str:
    sampled = fit.estimates["sampled"].groupby(level=-1, sort=False).any()
    facts = {"Sampled areas": f"{sampled.sum():,}", "Unsampled areas": f"{(~sampled).sum():,}"}
    if fit.indicators:
        facts["Indicators"] = ", ".join(fit.indicators)
    for name, label in _CHOICES.items():
        value = fit.settings.get(name)
        if isinstance(value, str) or (name == "transformation" and name in fit.settings):
            facts[label] = LABELS.get(name, {}).get(value, str(value))
    facts |= {_PARAMETERS.get(name, name): _number(value) for name, value in fit.parameters.items()}
    if fit.replicates:
        facts["Replicates"] = "{:,} of {:,} succeeded".format(*fit.replicates)
    if not fit.converged:
        facts["Converged"] = "No"
    if fit.on_boundary:
        facts["On a boundary"] = "Yes"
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
