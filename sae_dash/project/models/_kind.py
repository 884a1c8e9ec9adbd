"""The description of a kind of model, which the form, the command line, the checks and the report ask."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from sae_dash.core import Fit
from sae_dash.core.assessment import Suggestion
from sae_dash.project.state import ModelSettings
from sae_dash.project.tables import Workspace
from sae_dash.project.tables.preparation import ColumnNames

from ._calls import Call

# What the uploads must hold: direct estimates, those with their variances, microdata, microdata with the
# population's means or units, microdata with a census, several periods, or groups.
Needs = Literal["estimates", "variances", "microdata", "population", "census", "periods", "groups"]


@dataclass(frozen=True)
class Option:
    """One of a model's settings, as the form offers it.

    Attributes:
        name: The field of `ModelSettings`, and after a bar its key if that is a mapping.
        choices: The valid values with their labels, the default first. None where a value is typed.
        blank: The label of having no value, where that is allowed.
        several: Any number of the choices can be ticked.
    """

    name: str
    label: str
    help: str = ""
    choices: Mapping[Any, str] | None = None
    blank: str = ""
    advanced: bool = False
    several: bool = False


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What a model is and can do, given its options."""

    unit_level: bool = False
    all_indicators: bool = False  # one fit holds every indicator
    across: Literal["period", "group"] | None = None  # one fit holds each of those
    joint: bool = False  # one fit holds further indicators too, which are not shown
    spatial: bool = False
    needs_variances: bool = False  # a positive one in every sampled area
    pools_variances: bool = False  # it does not trust each area's own, so a zero does no harm
    uses_population: bool = False
    own_direct_estimates: bool = False  # it is built on them, so the Direct page's do not replace them
    likelihood_scale: str | None = None  # models on the same one can be compared by AIC
    instant_fit: bool = False  # done in milliseconds, so not worth a job
    instant_totals: bool = False

    @property
    def only_the_mean(self) -> bool:
        return self.unit_level and not self.all_indicators


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A kind of model.

    Attributes:
        hint: Follows the name in a menu.
        use: When to use it, in a sentence.
        function: The core's, if it is not called as the kind is.
        modelled: It has covariates, assumptions to check, and direct estimates to be compared with.
        flags: Those of the command line that only some kinds take.
        defaults: The settings that a model gets on becoming this kind.
        preferred: The further settings that it starts with on the pages. Commands keep their defaults.
        obstacle: Why it cannot answer the survey's question, and what can; empty if it can.
        options: In the order in which they depend on each other.
        call: The core's call. Its data also gets the columns of the spare terms, for a search.
        finished: The core's fit as it is stored.
        details: What tells two models of the kind apart, in a word each.
        in_words: The method, in sentences that name no area.
        errors_in_words: How its MSEs and intervals were made, if not by one of the usual methods.
        corrected: What the first release got wrong in such a model, beyond its inputs; empty if nothing.
        criteria: The information criteria that it has.
        searched_with: The options of the Fay-Herriot model that stands in for it on the Select page.
        suggestions: Better models for the data, given the current fit if there is one.
    """

    name: str
    hint: str = ""
    use: str = ""
    function: str = ""
    needs: Needs
    modelled: bool = True
    flags: frozenset[str] = frozenset()
    defaults: Mapping[str, Any] = field(default_factory=dict)
    preferred: Callable[[Workspace], Mapping[str, Any]] = lambda workspace: {}
    obstacle: Callable[[Workspace], str] = lambda workspace: ""
    traits: Callable[[ModelSettings], Traits]
    options: Callable[[Workspace], Iterable[Option]]
    call: Callable[[Workspace, Sequence[str]], Call]
    finished: Callable[[Fit, Workspace], Fit] = lambda fit, workspace: fit
    details: Callable[[ModelSettings], list[str]] = lambda model: []
    in_words: Callable[[Fit, ColumnNames], list[str]]
    errors_in_words: Callable[[Fit], str] | None = None
    corrected: Callable[[Workspace], str] = lambda workspace: ""
    criteria: Callable[[Workspace], tuple[str, ...]] = lambda workspace: ()
    searched_with: Callable[[Workspace], Mapping[str, Any]] = lambda workspace: {}
    suggestions: Callable[[Workspace, Fit | None], list[Suggestion]] = lambda workspace, fit: []

    @property
    def label(self) -> str:
        return f"{self.name} ({self.hint})" if self.hint else self.name

    @property
    def needs_microdata(self) -> bool:
        return self.needs not in ("estimates", "variances", "periods", "groups")
