"""The order of the folders, what is private to each, and the public surface."""

import ast
import importlib
import inspect
from functools import cache
from graphlib import TopologicalSorter
from typing import get_args

import pytest

from sae_dash import cli, core
from sae_dash.project.models import KINDS
from sae_dash.project.state import ModelSettings
from tests.samples import ROOT

BELOW = {
    "core": set(),
    "readers": {"core"},
    "language": {"core"},
    "figures": {"core", "language"},
    "export": {"core", "language", "figures"},
    "project": {"core", "language", "figures", "readers", "export"},
    "web": {"core", "language", "figures", "readers", "export", "project"},
}
# Each folder may import those before it.
ORDER = {
    "core": [
        "inputs",
        "numerics",
        "results",
        "survey",
        "area",
        "bayesian",
        "recommended",
        "panel",
        "unit",
        "binary",
        "assessment",
        "totals",
        "judging",
    ],
    "readers": ["files", "cells", "r_files", "formats", "tables", "boundaries", "ids", "neighbours", "large"],
    "project": ["state", "tables", "models", "checks", "publishing", "releases", "command_line"],
}
NOT_IN_CORE = {"dash", "plotly", "flask", "geopandas", "pathlib"}


@cache
def sources():
    """The syntax tree of each module, by its dotted name. A package's name ends in __init__."""
    found = {}
    for folder in ("sae_dash", "layouts", "data", "benchmarks"):
        for path in (ROOT / folder).rglob("*.py"):
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            own = name if folder in ("sae_dash", "benchmarks") else f"sae_dash.{name}"
            found[own] = ast.parse(path.read_text(encoding="utf-8"))
    return found


def package_of(module):
    return module.rpartition(".")[0]


def imports(module):
    """The dotted name of everything that a module imports, inside functions too."""
    for node in ast.walk(sources()[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = module.split(".")[: -node.level] if node.level else []
            yield from (".".join(filter(None, [*start, node.module, alias.name])) for alias in node.names)


def home_of(name):
    """The module of ours that a dotted name comes from."""
    candidates = (name, f"{name}.__init__", package_of(name), f"{package_of(name)}.__init__")
    return next((module for module in candidates if module in sources()), None)


def modules_in(package):
    return [module for module in sources() if module.startswith(f"sae_dash.{package}.")]


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


@pytest.mark.parametrize("package", BELOW)
def test_imports_point_one_way(package):
    names = {name for module in modules_in(package) for name in imports(module)}
    used = {name.split(".")[1] for name in names if name.startswith("sae_dash.")}
    assert used <= BELOW[package] | {package, "__version__"}


@pytest.mark.parametrize("package", ORDER)
def test_folders_import_only_those_before_them(package):
    order = ORDER[package]
    assert {module.split(".")[2] for module in modules_in(package) if module.count(".") > 2} == set(order)
    for place, folder in enumerate(order):
        for module in modules_in(f"{package}.{folder}"):
            own = [name for name in imports(module) if name.startswith(f"sae_dash.{package}.")]
            assert {name.split(".")[2] for name in own} <= set(order[: place + 1]), module


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(filter(None, map(home_of, imports(module)))) - {module} for module in sources()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


def test_nothing_private_is_imported_from_another_package():
    for module in sources():
        for name in filter(home_of, imports(module)):
            parts = name.split(".")
            for place, part in enumerate(parts):
                # A folder's private modules are open to the folders inside it.
                assert not is_private(part) or module.startswith(".".join(parts[:place]) + "."), (
                    module,
                    name,
                )


def test_no_private_attribute_is_read_from_another_package():
    defined, read = {}, []
    for module, tree in sources().items():
        for node in ast.walk(tree):
            name = getattr(node, "attr", None) or getattr(node, "name", None) or getattr(node, "id", None)
            if not (isinstance(name, str) and is_private(name)):
                continue
            if not isinstance(getattr(node, "ctx", None), ast.Load):
                defined.setdefault(name, set()).add(package_of(module))
            elif isinstance(node, ast.Attribute):
                read.append((module, name))
    assert read
    foreign = [(m, name) for m, name in read if name in defined and package_of(m) not in defined[name]]
    assert foreign == []


@pytest.mark.parametrize("package", ORDER)
def test_folders_are_used_through_their_tables_of_contents(package):
    for module in sources():
        for name in filter(home_of, imports(module)):
            folder, _, member = name.rpartition(".")
            is_room = folder.startswith(f"sae_dash.{package}.") and f"{folder}.__init__" in sources()
            if is_room and not module.startswith(f"{folder}."):
                contents = importlib.import_module(folder)
                assert contents.__doc__ and member in contents.__all__, (module, name)


def test_only_a_kind_of_model_knows_its_name():
    def is_name_of_kind(node):
        return isinstance(node, ast.Constant) and node.value in KINDS

    assert set(KINDS) == set(get_args(ModelSettings.model_fields["family"].annotation))
    for module, tree in sources().items():
        if module.startswith("sae_dash.") and not module.startswith("sae_dash.core."):
            for node in ast.walk(tree):
                if isinstance(node, ast.Compare) and any(map(is_name_of_kind, ast.walk(node))):
                    tested = ast.unparse(node.left)
                    assert not tested.endswith(("family", ".model", "function", "['model']")), (
                        module,
                        tested,
                    )


def test_the_core_knows_no_pages_and_no_files():
    assert NOT_IN_CORE.isdisjoint(
        name.split(".")[0] for module in modules_in("core") for name in imports(module)
    )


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
    lines = set(promised.splitlines())
    # An argument that was required may gain a default, which breaks no call.
    now_optional = {line.partition("=")[0] + ")" for line in lines if "=" in line}
    assert set(public_interface()) == lines - now_optional
