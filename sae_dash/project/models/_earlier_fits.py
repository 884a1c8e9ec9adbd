"""Fits as earlier releases stored them, put into today's form so that no other code meets the old one."""

import re
from collections.abc import Collection
from typing import Any

from sae_dash.core.inputs import Note, labels_of

# What `listed` wrote after the word "area": one id, "A, B and C", or five before "and 12 more".
_LIST_OF_AREAS = re.compile(
    r"\bareas?:? ([\w-]+(?:(?:, [\w-]+)* and (?![\d,]+ more)[\w-]+|(?:, [\w-]+){4})?)(?![\w%-]|[.,]\d)"
)
_NUMBER = r"\d[\d,]*(?:\.\d+)?(?:e[+-]\d+)?"
_PRIOR = re.compile(
    r"(?:The standard deviation of the area effects(?: on the (?P<scale>log|logit) scale)?"
    r"|(?P<units>On the logit scale, the standard deviation of the area effects)"
    r"(?P<clusters>, like that of the cluster effects,)?) "
    rf"(?:has a prior that favours small values, and exceeds (?P<pc>{_NUMBER}) with a probability of 1%"
    rf"|is equally likely to be anywhere from 0 to (?P<uniform>{_NUMBER})"
    r"|has a prior under which all values of its square are equally likely)"
    rf"(?:; the standardised slopes are normal with a standard deviation of (?P<slope_sd>{_NUMBER}))?\."
    r"(?:(?P<phi_pc> The share of their variance that is spatial is below one half with a probability of "
    r"2/3\.)|(?P<phi_flat> Every spatial share of their variance is equally likely\.))?"
)


def in_present_form(parts: dict[str, Any]) -> dict[str, Any]:
    if isinstance(parts["settings"].get("groups"), list):
        parts = _with_named_groups(parts)
    if "note_fields" not in parts and parts.get("notes"):
        ids = set(labels_of(parts["estimates"].index.unique(-1)))
        parts = parts | {"note_fields": {text: _note_from(text, ids).plain() for text in parts["notes"]}}
    if "words" in (prior := parts.get("prior", {})):
        keys = {"words": "used", "other_words": "other"}
        described = {keys[key]: _prior_from(prior[key]) for key in keys if key in prior}
        parts = parts | {"prior": {key: prior[key] for key in prior if key not in keys} | described}
    return parts


def _note_from(text: str, ids: Collection[str]) -> Note:
    """Notes were only text, in which the areas have to be found."""
    pieces, end = list[str](), 0
    for found in _LIST_OF_AREAS.finditer(text):
        words = re.split(r"(, | and )", found[1])
        if all(id in ids for id in words[::2]):
            words[::2] = [Note("{areas}", areas=[id]) for id in words[::2]]
            pieces, end = [*pieces, text[end : found.start(1)], *words], found.end(1)
    fields = {f"part_{place}": piece for place, piece in enumerate([*pieces, text[end:]])}
    return Note("".join(f"{{{name}}}" for name in fields), **fields)


def _prior_from(words: str) -> dict[str, Any]:
    """A prior was only a sentence in English."""
    if not (found := _PRIOR.fullmatch(words)):
        return {"words": words}
    bound = found["pc"] or found["uniform"]
    return {
        "model": "clusters" if found["clusters"] else "units" if found["units"] else "areas",
        "scale": "logit" if found["units"] else found["scale"],
        "shape": "pc" if found["pc"] else "uniform" if found["uniform"] else "flat",
        "bound": bound and float(bound.replace(",", "")),
        "slope_sd": found["slope_sd"] and float(found["slope_sd"]),
        "phi": "pc" if found["phi_pc"] else "flat" if found["phi_flat"] else None,
    }


def _with_named_groups(parts: dict[str, Any]) -> dict[str, Any]:
    """Groups were fitted as periods 1, 2 and so on, from a column such as "sex number"."""
    settings = parts["settings"]
    labels = {str(number): label for number, label in enumerate(settings["groups"], 1)}
    tables = {
        name: parts[name].rename(index=labels, level=0).rename_axis(index={"period": "group"})
        for name in ("estimates", "areas", "covariances")
    }
    tables["covariances"].columns = [
        f"{kind} {labels[number]}" for kind, number in map(str.split, tables["covariances"].columns)
    ]
    return {
        **parts,
        **tables,
        "settings": settings | {"time": None, "groups": settings["time"].removesuffix(" number")},
        "joint": parts["joint"] | {"groups": settings["groups"]},
    }
