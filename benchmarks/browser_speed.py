"""How long a person waits in Chromium: for the first page, at 3,142 areas, and at 30,000.

python -m benchmarks.browser_speed [--areas 30000]
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely

from tests.browser.driver import Analyst, chromium
from tests.servers import running_server

WINDOW = {"width": 1366, "height": 768}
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
# Timed inside the page, because Playwright's own polling would take a share of the browser's time.
_WAIT = """async ([selector, layer]) => {
    const frame = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    const control = selector && document.querySelector(selector), started = performance.now();
    const before = document.querySelector('#map')?.dataset.figure;
    if (layer) control.value = JSON.stringify(layer);
    if (control) layer ? control.dispatchEvent(new Event('change', {bubbles: true})) : control.click();
    const arrived = () => layer ? document.querySelector('#map').dataset.figure !== before
        : !control || document.querySelector(`#page > [id^='${selector.slice(6)}-']`);
    const unfinished = () => [...document.querySelectorAll('.chart:not([data-drawn]), .grid')]
        .filter(part => !part.querySelector('.ag-row'));
    const visible = part => part.getBoundingClientRect().top < innerHeight;
    do await frame(); while (!arrived() || unfinished().some(visible));
    await frame();
    const inView = performance.now() - started;
    while (unfinished().length) await frame();
    return [inView / 1000, (performance.now() - started) / 1000];
}"""


def opening(analyst: Any, page: str) -> list[float]:
    """Seconds from the click until all that is in view is painted, and until the whole page is."""
    seconds: list[float] = analyst.page.evaluate(_WAIT, [f"#step-{page}", None])
    analyst.page.wait_for_timeout(500)
    return seconds


def recolouring(analyst: Any) -> float:
    seconds = []
    for layer in ["cv", "estimate"] * 3:
        seconds.append(analyst.page.evaluate(_WAIT, ["#map-controls select", layer])[0])
        analyst.page.wait_for_timeout(500)
    return float(np.median(seconds))


def timed(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def starting(browser: Any, data: Path) -> float:
    """Seconds from launching the server until its first page is drawn, with an empty browser cache."""
    with browser.new_context(viewport=WINDOW) as context:
        analyst = Analyst(context, "", guarded=False)
        time.sleep(2)  # until the browser itself has finished starting
        started = time.perf_counter()
        with redirect_stdout(None), running_server(data) as server:
            analyst.url = server.url
            analyst.open()
            return time.perf_counter() - started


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
        starts = sorted(starting(browser, Path(folder) / "data") for _ in range(5))
        report("from start to the first page: least, median and most of five", *starts[::2])
        with running_server(Path(folder) / "data", log_level="warning") as server:
            analyst = Analyst(browser.new_context(viewport=WINDOW), server.url, guarded=False).open()
            time.sleep(8)  # the time to read it, in which the server warms up
            report("3,142 areas: building and opening the example", timed(lambda: analyst.example("us")))
            print("| page | first visit: in view | whole page | later visits: in view | whole page |")
            first, *later = np.array([[opening(analyst, page) for page in PAGES] for _ in range(4)])
            for page, cold, warm in zip(PAGES, first, np.median(later, axis=0), strict=True):
                report(f"3,142 areas: {page}", *cold, *warm)
            opening(analyst, "map")
            report("3,142 areas: recolouring", recolouring(analyst))
            analyst.tick("Show direct beside model").step("export")
            report("3,142 areas: two maps side by side", opening(analyst, "map")[0])
            report("3,142 areas: recolouring both", recolouring(analyst))
            if args.areas:
                table, shapes = write_country(Path(folder), args.areas)
                large = f"{args.areas:,} areas"
                analyst.new_project()
                report(f"{large}: upload of the table", timed(lambda: analyst.upload("survey", table)))
                report(
                    f"{large}: upload of the boundaries", timed(lambda: analyst.upload("boundaries", shapes))
                )
                report(f"{large}: the Fit page", opening(analyst, "fit")[1])
                report(f"{large}: fit", timed(analyst.fit))
                report(f"{large}: map", opening(analyst, "map")[0])
                report(f"{large}: recolouring", recolouring(analyst))
            if analyst.faults:
                raise SystemExit(f"The browser reported: {analyst.faults}")


if __name__ == "__main__":
    main()
