"""The result of every estimator."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from sae_dash.core.inputs import InputError, empty_table, listed, split_indicator

from ._diagnostics import normality
from ._labels import Model, dimension
from ._narrowing import own_terms, period_label
from ._summary import aligned, fitting_facts, heading, model_facts, sections, subject_of

ESTIMATE_COLUMNS = (
    *("direct", "direct_mse", "direct_cv"),
    *("estimate", "mse", "cv", "lower", "upper"),
    *("synthetic", "gamma", "sampled"),
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit:
    """Estimates for every area, and what is needed to judge them.

    A fit is plain data, so that a project can store it without pickling. What a model does not
    have is empty, or NaN.

    Attributes:
        model: The function that made it.
        estimates: By area id; by (indicator, area id) for `direct`, `ebp` and `multivariate`; by (period,
            area id) or (group, area id) for `temporal`: direct, direct_mse, direct_cv, estimate, mse, cv,
            lower, upper, synthetic, gamma, sampled. All are on the original scale, and a CV is a fraction.
        coefficients: By term: estimate, std_error, z, p_value.
        parameters: sigma2_u, and rho, phi, sigma2_e, sigma2_t, rho_t or lambda where the model has them.
        criteria: loglike, AIC, BIC, KIC, AdjR2 and FH_R2, where the model has them.
        normality: Rows residuals and random_effects: skewness, kurtosis, shapiro_w, shapiro_p.
        notes: What a reader of the results should know, in whole sentences. One that names areas, or that
            a program must tell from others, is a `Note`: text with a `code`, `fields` and `areas`.
        converged: Whether the fit reached its tolerance.
        on_boundary: Whether a variance is 0, or another parameter at the end of its range.
        replicates: (succeeded, requested) where the MSE comes from resampling.
        settings: The arguments of the call, without its tables, with every default resolved.
        levels: Where `ebp` was given `levels`, by (level, indicator, region): estimate, mse, cv, lower,
            upper. The last level, and its one region, is "All areas".
    """

    model: Model
    estimates: pd.DataFrame
    coefficients: pd.DataFrame = field(default_factory=empty_table)
    parameters: Mapping[str, float] = field(default_factory=dict)
    criteria: Mapping[str, float] = field(default_factory=dict)
    normality: pd.DataFrame = field(default_factory=empty_table)
    notes: tuple[str, ...] = ()
    converged: bool = True
    on_boundary: bool = False
    replicates: tuple[int, int] | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    levels: pd.DataFrame = field(default_factory=empty_table)

    # Not public: other folders reach these through the functions in `_parts`.
    _areas: pd.DataFrame = field(default_factory=empty_table)
    _units: pd.DataFrame = field(default_factory=empty_table)
    _influential: pd.DataFrame = field(default_factory=empty_table)
    _inflation: Mapping[str, float] = field(default_factory=dict)
    _effects_test: Mapping[str, float] = field(default_factory=dict)
    _quantiles: pd.DataFrame = field(default_factory=empty_table)
    _prior: Mapping[str, Any] = field(default_factory=dict)
    _covariances: pd.DataFrame = field(default_factory=empty_table)
    _errors: pd.DataFrame = field(default_factory=empty_table)
    _joint: Mapping[str, Any] = field(default_factory=dict)
    _inputs: Mapping[str, Any] = field(default_factory=dict)

    @property
    def indicators(self) -> tuple[str, ...]:
        """The indicators, groups, or periods in order of time; empty where estimates are by area alone."""
        index = self.estimates.index
        return tuple(index.get_level_values(0).unique()) if index.nlevels > 1 else ()

    def indicator(self, name: object) -> "Fit":
        """One indicator, period or group, by area id, for `compare`, `benchmark` and `aggregate`."""
        name = period_label(name) if self.model == "temporal" else str(name)
        if name not in self.indicators:
            has = f"It has {listed(self.indicators, 10)}." if self.indicators else "It has only one."
            noun = dimension(self.model, self.settings) or "indicator"
            raise InputError(f"The fit has no {noun} '{name}'. {has}")
        if self.model in ("temporal", "multivariate"):
            return self._part(name)
        base, line = split_indicator(name)
        settings, levels = {**self.settings, "indicators": [base]}, self.levels
        if line is not None:
            settings |= {"threshold": line, "relative": False}
        elif isinstance(settings.get("threshold"), list):
            settings["threshold"] = settings["threshold"][0]
        if not levels.empty:
            levels = levels[levels.index.get_level_values("indicator") == name]
        errors = self._errors.loc[name] if name in self._errors.index else pd.DataFrame()
        estimates = self.estimates.loc[name]
        return replace(self, estimates=estimates, settings=settings, levels=levels, _errors=errors)

    def _part(self, name: str) -> "Fit":
        """One period, group or response of a joint model, whose parameters and criteria it keeps."""
        areas = self._areas.loc[name]
        part = replace(self, estimates=self.estimates.loc[name], _areas=areas, _covariances=pd.DataFrame())
        if across := dimension(self.model, self.settings):
            return replace(part, settings={**self.settings, across: name})
        formula = self.settings["formulas"][self.indicators.index(name)]
        terms = own_terms(name, self.coefficients.index)
        effects = areas["random_effect"][part.estimates["sampled"]]
        return replace(
            part,
            settings={**self.settings, "response": name, "formula": formula},
            coefficients=self.coefficients.loc[list(terms)].rename(index=terms),
            normality=normality(areas["residual"].to_numpy(), effects.to_numpy()),
            _inflation={terms[term]: value for term, value in self._inflation.items() if term in terms},
        )

    def summary(self) -> str:
        """The model, coefficients, criteria, diagnostics and notes as text."""
        facts = model_facts(self.model, self.estimates, self.indicators, self.settings, self.parameters)
        facts |= fitting_facts(self.replicates, self.converged, self.on_boundary)
        details = sections(self.coefficients, self.criteria, self.normality, self.notes)
        return "\n\n".join([heading(self.model, self.settings, self.parameters), aligned(facts), *details])

    def __repr__(self) -> str:
        areas = self.estimates.index.get_level_values(-1).nunique()
        return f"<Fit {self.model}: {subject_of(self.settings)}, {areas} areas>"
