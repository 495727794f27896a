import csv

import pandas as pd
import pytest
import shapely

from geotrack_gis.layers.columns import Layer
from geotrack_gis.layers.spreadsheet import write_csv, write_layer_csv


def cells(path, separator=","):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file, delimiter=separator))


@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_is_a_formula_whatever_the_spreadsheet_splits_at(tmp_path, separator):
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1", "a\t=1", "a\n=1", 'a;"=1', "＝1"]
    write_csv(pd.DataFrame({"ta": 1, "=name": texts}), tmp_path / "a.csv")
    found = [cell for row in cells(tmp_path / "a.csv", separator) for cell in row]
    assert len(found) > len(texts)
    assert [cell for cell in found if cell.strip().startswith(tuple("=+-@＝"))] == []


def test_numbers_and_plain_text_stay_as_they_are(tmp_path):
    frame = pd.DataFrame({"rss_dbm": [-0.1 - 0.2, None], "emitter": ['a-1, "b"', "007"]})
    write_csv(frame.assign(time=pd.Timestamp("2024-01-02 04:04:05.5+01:00")), tmp_path / "a.csv")
    assert cells(tmp_path / "a.csv") == [
        ["rss_dbm", "emitter", "time"],
        ["-0.30000000000000004", 'a-1, "b"', "2024-01-02T03:04:05.500Z"],
        ["", "007", "2024-01-02T03:04:05.500Z"],
    ]


def test_points_become_columns_and_other_shapes_text(awkward, areas, tmp_path):
    write_layer_csv(Layer.whole("measurements", awkward), tmp_path / "points.csv")
    head, *places, unplaced = (row[-2:] for row in cells(tmp_path / "points.csv"))
    assert (head, unplaced) == (["lat", "lon"], ["", ""])
    assert [shapely.Point(float(lon), float(lat)) for lat, lon in places] == awkward.geometry[:-1].tolist()
    write_layer_csv(Layer.whole("regions", areas), tmp_path / "areas.csv")
    shapes = shapely.from_wkt(pd.read_csv(tmp_path / "areas.csv")["wkt"])
    assert shapely.hausdorff_distance(shapes, areas.geometry.array).max() < 1e-15
