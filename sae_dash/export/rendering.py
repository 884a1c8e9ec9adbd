"""Fills the HTML templates. Everything is escaped unless it is `Markup`."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from sae_dash.language import current, html_language, say, say_count

from .cells import writable


@cache
def _environment() -> Environment:
    loader = PackageLoader("sae_dash.export")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals |= {
        "say": say,
        "say_count": say_count,
        "html_language": html_language,
        "language": current,
    }
    return environment


def render(template: str, **values: object) -> str:
    return writable(_environment().get_template(template).render(values))
