"""The direction of imports, and the public surface."""

import ast

import pytest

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
