import dataclasses
import json

import pytest

from geotrack_gis import InputError, load_result
from geotrack_gis.results import check_output, save_in_parts

FORMATS = ["gpkg", "parquet", "csv", "kml"]


def test_the_same_result_gives_the_same_bytes_in_every_format(located, tmp_path, contents):
    located.save(tmp_path / "a", formats=FORMATS)
    load_result(tmp_path / "a").save(tmp_path / "b", formats=["GeoPackage, .kml", "geoparquet", "CSV"])
    layers = [
        f"{n}.{end}" for n in ("emitters", "regions", "measurements") for end in ("geojson", "parquet", "csv")
    ]
    assert set(contents(tmp_path / "a")) == {*layers, "result.gpkg", "result.kml", "map.html", "report.json"}
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_saving_in_parts_writes_every_row(located, tmp_path):
    rows = located.measurements
    located.save(tmp_path / "whole", formats=FORMATS)
    sample = dataclasses.replace(located, measurements=rows[:2])
    save_in_parts(sample, lambda: (rows[:3], rows[:0], rows[3:]), tmp_path / "parts", formats=FORMATS)
    for name in ("measurements.geojson", "measurements.csv", "result.kml"):
        assert (tmp_path / "parts" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()
    assert "the map shows 2 of 8 measurements" in (tmp_path / "parts" / "map.html").read_text("utf-8")


def test_a_result_of_another_kind_leaves_no_file_of_the_earlier(located, saved, contents):
    folder = saved("plan-drive")
    located.save(folder)
    assert set(contents(folder)) == {*contents(saved("locate")), "map.html"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formats": ["shp"]}, "'shp' is not an output format"),
        ({"basemap": "moon"}, "'moon' is not a basemap"),
        ({"formats": ["csv"]}, r"measurements\.csv: would be overwritten"),
    ],
)
def test_what_saving_would_refuse_is_refused_before_the_work(located, tmp_path, contents, options, message):
    (tmp_path / "measurements.csv").write_text("the input")
    with pytest.raises(InputError, match=message):
        check_output(tmp_path, "locate", **options)
    with pytest.raises(InputError, match=message):
        located.save(tmp_path, **options)
    assert contents(tmp_path) == {"measurements.csv": b"the input"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "has format version 2.*Upgrade"),
        ({"format_version": "1"}, "is not a geotrack report"),
        ({"layers": {"emitters": {}}}, "does not list a result's layers"),
        ({"layers": {"measurements": {"observer": []}}}, "does not list a result's layers"),
        ({"layers": {"measurements": {"emitter": "real"}}}, r"measurements\.geojson: is missing or damaged"),
        ({"rows": 5}, "is damaged"),
        ({"notes": None}, "is damaged"),
    ],
)
def test_a_report_that_cannot_be_followed_is_named(saved, change, message):
    path = saved("locate") / "report.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | change))
    with pytest.raises(InputError, match=message):
        load_result(path.parent)


@pytest.mark.parametrize("name", ["report.json", "regions.geojson"])
def test_a_damaged_or_missing_file_is_named(saved, name):
    path = saved("locate") / name
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match=name):
        load_result(path.parent)
    path.unlink()
    with pytest.raises(InputError, match=name):
        load_result(path.parent)
