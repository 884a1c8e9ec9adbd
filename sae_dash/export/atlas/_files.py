"""The atlas's files. Its data are scripts, since a page opened from a disk may fetch nothing else."""

import codecs
import hashlib
import io
import re
import zipfile
from contextlib import suppress
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import orjson

from sae_dash.core import InputError
from sae_dash.language import gettext as _
from sae_dash.language import html_language

from ..publication import Publication
from ..release import Release
from ..rendering import render
from ..words import rule_in_brief
from ._figures import FLAGS, Places, indicator_figures
from ._look import colours, logo_uri
from ._messages import messages
from ._shapes import shapes

_SCRIPTS = ("base.js", "figures.js", "map.js", "table.js", "explore.js", "profile.js", "search.js", "main.js")


class Link(NamedTuple):
    label: str
    url: str


def atlas_files(collection: Release, back: Link | None = None) -> dict[str, bytes]:
    """By path, in the language in force. `back` leads out of an atlas that the dashboard serves."""
    places, words = Places.of(collection.indicators), messages()
    geojson = next((each.geojson for each in collection.indicators if each.geojson), None)
    data = {"contents": _json(_contents(collection, places) | {"messages": words, "hasMap": bool(geojson)})}
    if geojson:
        data["shapes"] = _json(shapes(geojson, places))
    for number, each in enumerate(collection.indicators):
        data[f"indicator-{number + 1}"] = _json(indicator_figures(each, places))
    static = {"atlas.css": codecs.BOM_UTF8 + _static("atlas.css"), "atlas.js": atlas_script()}
    # A page must never show the figures of one edition under the names of another.
    edition = hashlib.sha256(b"".join([*data.values(), *static.values()])).hexdigest()[:12]
    logo = None
    with suppress(InputError):  # a project file can bring a logo that no upload has checked
        logo = collection.office.logo and logo_uri(collection.office.logo)
    page = render(
        "atlas.html",
        language=html_language(),
        project=collection.project,
        office=collection.office.name,
        released=collection.edition and collection.edition.in_words(),
        logo=logo,
        colours=colours(collection.office.accent),
        words=words,
        edition=edition,
        back=back,
    )
    # The byte-order mark outranks whatever character set a web server claims.
    return {
        "index.html": codecs.BOM_UTF8 + page.encode(),
        **static,
    } | {
        f"data/{name}.js": codecs.BOM_UTF8 + f'receive("{name}", "{edition}", '.encode() + content + b");\n"
        for name, content in data.items()
    }


def atlas_script() -> bytes:
    return codecs.BOM_UTF8 + b"\n".join(map(_static, _SCRIPTS))


def _static(name: str) -> bytes:
    return (files(__package__) / "static" / name).read_bytes()


def atlas_zip(collection: Release) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, content in atlas_files(collection).items():
            entry = zipfile.ZipInfo(f"atlas/{path}")
            entry.external_attr = 0o100644 << 16  # readable by a web server's own user
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _contents(collection: Release, places: Places) -> dict[str, Any]:
    indicators: list[dict[str, Any]] = []
    titles = zip(collection.titles(), collection.titles(in_english=True), strict=True)
    for (title, english), each in zip(titles, collection.indicators, strict=True):
        # Links name an indicator by its title, so that they outlast a change of language or of the others.
        key = re.sub(r"[\W_]+", "-", english).strip("-").casefold() or "-"
        while any(key == other["key"] for other in indicators):
            key += "-"
        indicators.append({"key": key, "title": title} | _description(each))
    return {
        "indicators": indicators,
        "lead": next((n for n, each in enumerate(collection.indicators) if each.key == collection.lead), 0),
        "missing": list(collection.missing),
        "flags": FLAGS,
        "areas": {
            "ids": places.areas.index.astype(str).tolist(),
            "names": places.areas["name"].fillna(places.areas.index.to_series()).astype(str).tolist(),
            "region": places.regions.get_indexer(places.areas["region"]),
        },
        "regions": dict.fromkeys(("ids", "names"), places.regions.astype(str).tolist()),
    }


def _description(publication: Publication) -> dict[str, Any]:
    """Only words that name no area and no file."""
    method = [publication.method]
    if publication.is_benchmarked:
        method.append(_("The estimates are adjusted to agree with totals for larger areas."))
    return {
        "isShare": publication.measure.is_share,
        "unit": publication.measure.unit,
        "better": {"higher": 1, "lower": -1, None: 0}[publication.better],
        "across": publication.across,
        "method": " ".join(method),
        "rule": rule_in_brief(publication.rule),
        "warning": publication.warning,
        "credit": publication.credit or "",
        "definition": list(publication.definition.labelled().items()),
        "povertyLine": publication.definition.poverty_line,
    }


def _json(content: dict[str, Any]) -> bytes:
    return orjson.dumps(content, default=np.ndarray.tolist, option=orjson.OPT_SERIALIZE_NUMPY)
