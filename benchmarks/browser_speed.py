"""How long a person waits in Chromium: for the first page, at 3,142 areas, and at 30,000.

python -m benchmarks.browser_speed [--areas 30000]
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely

from tests.browser.driver import Analyst, chromium
from tests.servers import running_server

PAGES = (
    "data",
    "explore",
    "select",
    "fit",
    "diagnose",
    "compare",
    "models",
    "benchmark",
    "map",
    "release",
    "export",
)
_PAINTED = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
_DRAWN = """() => [...document.querySelectorAll('.js-plotly-plot')]
    .every(plot => !plot.layout.geo || plot.querySelector('.choroplethlocation[d]'))
    && [...document.querySelectorAll('.grid')].every(grid => grid.querySelector('.ag-row'))"""


def timed(analyst: Any, action: Callable[[], object]) -> float:
    """Until every chart, map and table is painted."""
    started = time.perf_counter()
    action()
    while not analyst.page.evaluate(_DRAWN):
        analyst.page.wait_for_timeout(10)
    analyst.page.evaluate(_PAINTED)
    return time.perf_counter() - started


def recolouring(analyst: Any) -> float:
    def show(layer: str) -> None:
        plot = analyst.page.locator("#map .js-plotly-plot")
        plot.evaluate("plot => void (window.redrawn = new Promise(done => plot.once('plotly_react', done)))")
        analyst.page.get_by_label("Show", exact=True).select_option(label=layer)
        analyst.page.evaluate("async () => void await window.redrawn")

    layers = ["Coefficient of variation (CV)", "Estimate"] * 2
    return statistics.median(timed(analyst, lambda layer=layer: show(layer)) for layer in layers)  # type: ignore[misc]


def write_country(folder: Path, count: int) -> tuple[Path, Path]:
    rng = np.random.default_rng(1)
    frame = shapely.box(0, 0, 900_000, 600_000)
    points = shapely.multipoints(rng.uniform([0, 0], [900_000, 600_000], (count, 2)))
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(points, extend_to=frame)), frame)
    ids = [f"T{number:06}" for number in range(count)]
    x, variance = rng.normal(size=(2, count)), rng.uniform(1, 9, count)
    y = 20 + 2 * x[0] - x[1] + rng.normal(size=count) + rng.normal(size=count) * variance**0.5
    table, shapes = folder / "tracts.csv", folder / "tracts.gpkg"
    pd.DataFrame({"id": ids, "y": y, "y_var": variance, "x1": x[0], "x2": x[1]}).to_csv(table, index=False)
    geopandas.GeoDataFrame({"id": ids}, geometry=cells, crs=3035).to_file(shapes)
    return table, shapes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--areas", type=int, default=30_000, help="of the large country; 0 leaves it out")
    args = parser.parse_args()

    def report(what: str, *seconds: float) -> None:
        print(f"| {what} | {' | '.join(f'{each:.2f} s' for each in seconds)} |", flush=True)

    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        started = time.perf_counter()
        with running_server(Path(folder) / "data", log_level="warning") as server:
            analyst = Analyst(context, server.url, guarded=False).open()
            report("from start to the first page", time.perf_counter() - started)
            time.sleep(8)  # the time to read it, in which the server warms up
            report(
                "3,142 areas: building and opening the example", timed(analyst, lambda: analyst.example("us"))
            )
            rounds = [
                [timed(analyst, lambda page=page: analyst.step(page)) for page in PAGES] for _ in range(4)
            ]  # type: ignore[misc]
            for page, (first, *later) in zip(PAGES, zip(*rounds, strict=True), strict=True):
                report(f"3,142 areas: {page}, first and later visits", first, statistics.median(later))
            timed(analyst, lambda: analyst.step("map"))
            report("3,142 areas: recolouring", recolouring(analyst))
            timed(analyst, lambda: analyst.tick("Show direct beside model").step("export"))
            report("3,142 areas: two maps side by side", timed(analyst, lambda: analyst.step("map")))
            report("3,142 areas: recolouring both", recolouring(analyst))
            if args.areas:
                table, shapes = write_country(Path(folder), args.areas)
                analyst.new_project()
                for what, action in {
                    "upload of the table": lambda: analyst.upload("survey", table),
                    "upload of the boundaries": lambda: analyst.upload("boundaries", shapes),
                    "the Fit page": lambda: analyst.step("fit"),
                    "fit": analyst.fit,
                    "map": lambda: analyst.step("map"),
                }.items():
                    report(f"{args.areas:,} areas: {what}", timed(analyst, action))
            if analyst.faults:
                raise SystemExit(f"The browser reported: {analyst.faults}")


if __name__ == "__main__":
    main()
