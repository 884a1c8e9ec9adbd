from types import SimpleNamespace

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from sae_dash.export import collection_geopackage

SHAPES = geopandas.GeoSeries([shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)], index=["a", "b"], crs=4326)


def written(path, periods):
    """`periods` holds their number for each indicator. Area b lacks the very first figure."""
    titles = [f"Tasa {number}" for number in range(len(periods))]
    labels = [
        (title, str(2001 + p)) for title, count in zip(titles, periods, strict=True) for p in range(count)
    ]
    rows = pd.DataFrame(
        [(id, *each) for each in labels for id in "ba"], columns=["id", "indicator", "period"]
    )
    rows = rows.assign(name=rows["id"] + "\x00town", estimate=np.arange(len(rows), dtype=float))
    rows = rows.assign(flag=np.where(rows.index % 3, "publish", "caution"))[1:].set_index("id")
    english = [title.replace("Tasa", "Rate") for title in titles]
    collection = SimpleNamespace(
        rows=lambda: rows, titles=lambda in_english=False: english if in_english else titles
    )
    path.write_bytes(collection_geopackage(collection, SHAPES))
    return rows, [name for name, _ in pyogrio.list_layers(path)]


def test_a_few_indicators_share_one_layer(tmp_path):
    _, layers = written(tmp_path / "all.gpkg", [1, 2])
    assert layers == ["areas", "estimates"]
    areas = geopandas.read_file(tmp_path / "all.gpkg", layer="areas").set_index("id")
    names = ["i1_rate_0_2001", "i2_rate_1_2001", "i3_rate_1_2002"]
    assert list(areas) == ["name", *names, *(f"{name}_flag" for name in names), "geometry"]
    assert areas.loc["a", ["name", *names]].tolist() == ["a town", 1, 3, 5]
    assert areas.loc["b", [names[0], f"{names[0]}_flag"]].isna().all()


@pytest.mark.parametrize(("last", "layers"), [(38, ["areas"]), (39, ["areas", "areas_2"])])
def test_a_layer_is_filled_to_the_limit(tmp_path, last, layers):
    assert written(tmp_path / "all.gpkg", [60] * 16 + [last])[1] == [*layers, "estimates"]


def test_further_layers_hold_whole_indicators_and_every_figure(tmp_path):
    path = tmp_path / "all.gpkg"
    rows, layers = written(path, [60] * 40)
    assert layers == ["areas", "areas_2", "areas_3", "estimates"]
    found, estimates, flags = [], [], []
    for layer in layers[:-1]:
        areas = geopandas.read_file(path, layer=layer).set_index("id")
        assert areas.crs == SHAPES.crs and areas.geometry.geom_equals(SHAPES[areas.index]).all()
        own = areas.filter(regex=r"\d$").loc["a"]
        found += list(dict.fromkeys(name.split("_")[2] for name in own.index))
        estimates += own.tolist()
        flags += areas.loc["a", own.index + "_flag"].tolist()
    assert found == [str(number) for number in range(40)]
    assert (estimates, flags) == (rows.loc["a", "estimate"].tolist(), rows.loc["a", "flag"].tolist())
    assert pyogrio.read_info(path, layer="estimates")["features"] == len(rows)
