"""Fills the HTML templates. Everything is escaped unless it is `Markup`."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from .delimited import writable


@cache
def _environment() -> Environment:
    loader = PackageLoader("sae_dash.export")
    return Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def render(template: str, **values: object) -> str:
    return writable(_environment().get_template(template).render(values))
