"""The direction of imports, and the public surface."""

import ast
import inspect

import pytest

from sae_dash import cli, core
from tests.samples import ROOT

BELOW = {
    "core": set(),
    "readers": {"core"},
    "figures": {"core"},
    "export": {"core", "figures"},
    "project": {"core", "figures", "readers", "export"},
    "web": {"core", "figures", "readers", "export", "project"},
}
NOT_IN_CORE = {"dash", "plotly", "flask", "geopandas", "pathlib"}


def imports(package):
    for path in (ROOT / "sae_dash" / package).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level < 2, path
                if node.level == 0:
                    yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", BELOW)
def test_imports_point_one_way(package):
    used = {name.split(".")[1] for name in imports(package) if name.startswith("sae_dash.")}
    assert used <= BELOW[package] | {package, "__version__"}


def test_the_core_knows_no_pages_and_no_files():
    assert NOT_IN_CORE.isdisjoint(name.split(".")[0] for name in imports("core"))


def command_flags(parser, words):
    for action in parser._actions:
        yield from (f"{words} {flag}" for flag in action.option_strings)
        if isinstance(action.choices, dict):
            for name, command in action.choices.items():
                yield from command_flags(command, f"{words} {name}")


def public_interface():
    for name in core.__all__:
        member = getattr(core, name)
        yield name
        if inspect.isfunction(member):
            yield from (
                f"{name}({own.replace(annotation=own.empty)})"
                for own in inspect.signature(member).parameters.values()
            )
    yield from (f"Fit.{name}" for name in [*core.Fit.__annotations__, *vars(core.Fit)] if name[0] != "_")
    yield from command_flags(cli._parser(), "sae-dash")


def test_the_public_interface_is_the_promised_one():
    """Add a line for a new name or flag. A line may never be changed or removed."""
    promised = (ROOT / "tests" / "fixtures" / "public-interface.txt").read_text(encoding="utf-8")
    assert set(public_interface()) == set(promised.splitlines())
