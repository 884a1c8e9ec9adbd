"""The atlas, and the office that publishes: its name, logo, colour and language."""

from contextlib import suppress

from dash import html

from sae_dash.core import InputError
from sae_dash.export.atlas import DEFAULT_ACCENT, logo_uri
from sae_dash.language import LANGUAGES

from ..context import PageContext
from . import blocks, forms
from .files import uploader


def panel(context: PageContext) -> html.Section:
    return blocks.panel(
        "The office, the language and the atlas",
        forms.fields(
            forms.text(context, "publisher.office", "Name of the office"),
            forms.text(
                context, "publisher.accent", "Accent colour", placeholder=f"Such as: {DEFAULT_ACCENT}"
            ),
            forms.select(context, "publisher.language", "Language", LANGUAGES, "Of all that is published."),
            _logo(context),
        ),
        blocks.buttons(
            html.A(
                [blocks.icon("map"), "Preview the atlas"],
                href=context.url("atlas/"),
                className="btn btn-light",
            ),
            blocks.download("Atlas", context.url("download/atlas.zip")),
        ),
        help="The atlas is for the public: maps, profiles and tables of every indicator, with no suppressed "
        "value. It opens offline and on any web server.",
    )


def _logo(context: PageContext) -> html.Div:
    logo, picture = context.analysis.publisher.logo, None
    if logo:
        with suppress(InputError):  # the atlas leaves it out too
            source = logo_uri(context.workspace.files.file(logo.digest).read_bytes())
            picture = html.Img(
                src=source, alt="The logo", style={"height": 32, "maxWidth": 96, "objectFit": "contain"}
            )
    controls = blocks.buttons(
        picture,
        uploader(context, "Replace" if logo else "Upload a logo", "logo"),
        bool(logo) and blocks.button("Remove the logo", "remove", "logo", look="link btn-sm"),
    )
    parts = [html.Label("Logo"), controls, blocks.help_text("PNG, JPEG or SVG.")]
    return html.Div(parts, className="field")
