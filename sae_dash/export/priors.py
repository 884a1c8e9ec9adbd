"""A prior in the language in force, from the description that a fit stores."""

from collections.abc import Mapping
from typing import Any

from sae_dash.language import Phrases, current, digits_in, later, say

SCALE_WORDS = Phrases(
    {
        "log": "log",
        "arcsin": "arcsine square-root",
        "logit": "logit",
        "box_cox": "Box-Cox",
        "log_shift": "shifted log",
    }
)
_SPREADS = {
    ("areas", None): later("The standard deviation of the area effects"),
    ("areas", "log"): later("The standard deviation of the area effects on the log scale"),
    ("areas", "logit"): later("The standard deviation of the area effects on the logit scale"),
    ("units", "logit"): later("On the logit scale, the standard deviation of the area effects"),
    ("clusters", "logit"): later(
        "On the logit scale, the standard deviation of the area effects, like that of the cluster effects,"
    ),
}
_SHAPES = {
    "pc": later(
        "{spread} has a prior that favours small values, and exceeds {number} with a probability of 1%"
    ),
    "uniform": later("{spread} is equally likely to be anywhere from 0 to {number}"),
    "flat": later("{spread} has a prior under which all values of its square are equally likely"),
}
_SPATIAL_SHARES = {
    "pc": later("The share of their variance that is spatial is below one half with a probability of 2/3."),
    "flat": later("Every spatial share of their variance is equally likely."),
}


def prior_as_said(prior: Mapping[str, Any]) -> str:
    """`prior` is "used" or "other" of `Diagnostics.prior`. An early fit may have only its English."""
    if "words" in prior:
        return prior["words"] if current() == "en" else say("The report in English states the prior.")
    bound = prior["bound"] or 0
    spec = "g" if prior["shape"] == "uniform" else ",.0f" if bound >= 100 else ".3g"
    spread = say(_SPREADS[prior["model"], prior["scale"]])
    said = say(_SHAPES[prior["shape"]], spread=spread, number=digits_in(format(bound, spec)))
    if prior["slope_sd"]:
        said += say(
            "; the standardised slopes are normal with a standard deviation of {number}",
            number=digits_in(f"{prior['slope_sd']:g}"),
        )
    return f"{said}. {say(_SPATIAL_SHARES[prior['phi']])}" if prior["phi"] else f"{said}."
