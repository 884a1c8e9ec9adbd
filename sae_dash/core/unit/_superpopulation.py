"""The nested-error model as a source of simulated surveys and populations."""

from dataclasses import dataclass

import numpy as np

from ._data import UnitData
from ._nested import NestedFit


@dataclass(frozen=True)
class Superpopulation:
    """A model to draw surveys from, with the true area means that go with each.

    Attributes:
        fixed, means: x'β of each unit of the survey, and the population mean of it in each area.
        sigma_e: The standard deviation of the unit errors, by area of the population and then for the
            sampled areas outside it (see `UnitData.place`).
        cell, sigma_c: Each unit's cluster within its area, and the standard deviation of their effects.
    """

    units: UnitData
    fixed: np.ndarray
    means: np.ndarray
    sigma_u: float
    sigma_e: np.ndarray
    cell: np.ndarray | None = None
    sigma_c: float = 0.0

    @classmethod
    def of(cls, units: UnitData, fitted: NestedFit) -> "Superpopulation":
        sigma_e = np.full(len(units.areas) + (~units.covered).sum(), fitted.sigma2_e**0.5)
        return cls(units, units.X @ fitted.beta, units.means @ fitted.beta, fitted.sigma2_u**0.5, sigma_e)

    def draw_survey(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The response of the survey's units, and the effects of all the areas, in the order of `sigma_e`."""
        area = self.units.place[self.units.survey.area]
        effects = self.sigma_u * rng.standard_normal(len(self.sigma_e))
        y = self.fixed + effects[area] + self.sigma_e[area] * rng.standard_normal(len(area))
        if self.cell is not None:
            y += self.sigma_c * rng.standard_normal(self.cell.max() + 1)[self.cell]
        return y, effects

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The response of the survey's units, and the means of the populations that they are part of."""
        units, n = self.units, self.units.n
        y, effects = self.draw_survey(rng)
        effects = effects[: len(n)]
        seen = units.spread(units.survey.by_area(y - self.fixed), 0) - n * effects
        unseen = self.sigma_e[: len(n)] * np.sqrt((1 - n / units.sizes) / units.sizes)
        return y, self.means + effects + seen / units.sizes + unseen * rng.standard_normal(len(n))
