"""Make the US counties example: real boundaries and names, simulated values.

    python -m sae_dash.data.make_us_counties [path/to/us-atlas/counties-albers-10m.json]

Without the path, the boundaries that are already here are kept and only the tables are rewritten.
"""

import argparse
import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

FOLDER = Path(__file__).with_name("us_counties")
SEED = 3142

_STATES = (
    "01AL 02AK 04AZ 05AR 06CA 08CO 09CT 10DE 11DC 12FL 13GA 15HI 16ID 17IL 18IN 19IA 20KS 21KY 22LA 23ME "
    "24MD 25MA 26MI 27MN 28MS 29MO 30MT 31NE 32NV 33NH 34NJ 35NM 36NY 37NC 38ND 39OH 40OK 41OR 42PA 44RI "
    "45SC 46SD 47TN 48TX 49UT 50VT 51VA 53WA 54WV 55WI 56WY"
)
STATES = {entry[:2]: entry[2:] for entry in _STATES.split()}


def north_up(atlas: dict[str, Any]) -> dict[str, Any]:
    """The counties alone, mirrored: us-atlas uses screen coordinates, whose y grows southwards."""
    west, top, east, bottom = atlas["bbox"]
    height = round((bottom - top) / atlas["transform"]["scale"][1])
    arcs = [[[x, height - y], *([dx, -dy] for dx, dy in steps)] for (x, y), *steps in atlas["arcs"]]
    return {
        "type": "Topology",
        "bbox": [west, top, east, bottom],
        "transform": atlas["transform"],
        "objects": {"counties": atlas["objects"]["counties"]},
        "arcs": arcs,
    }


def read_counties(folder: Path = FOLDER) -> pd.DataFrame:
    """By FIPS code: the name, and a point (x, y) near the middle of the county."""
    topology = json.loads((folder / "counties.json").read_text("utf-8"))
    corners = np.array([arc[0] for arc in topology["arcs"]]) * topology["transform"]["scale"]
    rows = {}
    for county in topology["objects"]["counties"]["geometries"]:
        polygons = county["arcs"] if county["type"] == "MultiPolygon" else [county["arcs"]]
        arcs = [max(arc, ~arc) for polygon in polygons for arc in polygon[0]]
        rows[county["id"]] = (county["properties"]["name"], *corners[arcs].mean(axis=0))
    return pd.DataFrame.from_dict(rows, orient="index", columns=["name", "x", "y"]).sort_index()


def smooth_field(points: np.ndarray, reach: float, local: float, rng: np.random.Generator) -> np.ndarray:
    """Standardised values that are alike within about `reach`, but for a share `local` of their variance."""
    waves = np.cos(points @ rng.normal(0, 1 / reach, (2, 200)) + rng.uniform(0, 2 * np.pi, 200)).sum(axis=1)
    waves = (waves - waves.mean()) / waves.std()
    return np.sqrt(1 - local) * waves + np.sqrt(local) * rng.standard_normal(len(points))


def make_tables(counties: pd.DataFrame) -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(SEED)
    points, fips = counties[["x", "y"]].to_numpy(), counties.index
    urban, schooling, work, age, effect = (
        smooth_field(points, reach, local, rng)
        for reach, local in [(25, 0.6), (60, 0.4), (45, 0.3), (50, 0.5), (30, 0.4)]
    )
    state = fips.str[:2].map(STATES).to_numpy()
    # A few independent cities, numbered from 510, share their name with a county of their state.
    city = counties.assign(state=state).duplicated(["name", "state"], keep=False) & (fips.str[2:] >= "510")
    population = np.maximum(np.exp(10.3 + 1.4 * urban), 500).round().astype(int)
    areas = pd.DataFrame(
        {
            "fips": fips,
            "county": counties["name"] + np.where(city, " city, ", ", ") + state,
            "state": state,
            "population": population,
        }
    )
    covariates = {
        "pct_bachelor": (100 * _expit(-1.35 + 0.4 * schooling + 0.25 * urban)).round(1),
        "pct_unemployed": (100 * _expit(-2.9 - 0.33 * work - 0.1 * schooling)).round(1),
        "pct_elderly": (100 * _expit(-1.55 + 0.22 * age - 0.12 * urban)).round(1),
        "pct_rural": (100 * _expit(0.4 - 1.3 * urban + 0.6 * rng.standard_normal(len(fips)))).round(1),
    }
    slopes = {"pct_bachelor": -0.004, "pct_unemployed": 0.021, "pct_elderly": -0.001, "pct_rural": 0.0004}
    truth = np.sin(0.39 + sum(slopes[name] * covariates[name] for name in slopes) + 0.03 * effect) ** 2

    households = np.clip(0.5 * np.sqrt(population), 30, 1500).round().astype(int)
    # At least one household is poor, so that every variance is positive.
    rate = np.maximum(rng.binomial(households, truth), 1) / households
    sampled = rng.random(len(fips)) > 0.3 * _expit(-1 - 1.5 * urban)
    survey = pd.DataFrame(
        {
            "households": pd.array(households, dtype="Int64"),
            "poverty_rate": rate.round(4),
            "poverty_rate_var": (rate * (1 - rate) / households).round(7),
        },
        index=fips,
    )
    return {
        "areas": areas.join(survey[sampled]).assign(**covariates),
        "truth": pd.DataFrame({"fips": fips, "head_count": truth.round(4)}),
    }


def _expit(value: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-value))


def write_tables(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n", float_format="%.10g")


def main() -> None:
    parser = argparse.ArgumentParser(description="Rewrite the US counties example.")
    parser.add_argument("atlas", nargs="?", type=Path, help="counties-albers-10m.json of npm's us-atlas")
    atlas = parser.parse_args().atlas
    if atlas:
        FOLDER.mkdir(exist_ok=True)
        topology = north_up(json.loads(atlas.read_text("utf-8")))
        (FOLDER / "counties.json").write_text(json.dumps(topology, separators=(",", ":")), "utf-8")
        shutil.copyfile(atlas.with_name("LICENSE"), FOLDER / "LICENSE")
    write_tables(make_tables(read_counties()), FOLDER)


if __name__ == "__main__":
    main()
