"""Print a requirements file with the lowest version of each dependency that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def lowest(requirement: str) -> str:
    if not (found := re.match(r"([^<>=]+)>=([\w.]+)", requirement)):
        raise SystemExit(f"{requirement} has no lower bound. Give it one in pyproject.toml.")
    return f"{found[1]}=={found[2]}"


def requirements() -> list[str]:
    """The tools of the tests are left free, to take whichever versions go with the rest."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    tools = [tool for tool in extras["test"] if tool not in ("mypy", "ruff", "types-cachetools")]
    return [*map(lowest, project["dependencies"] + extras["celery"]), *tools]


if __name__ == "__main__":
    print("\n".join(requirements()))
