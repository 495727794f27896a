"""Files that are damaged, oversized or not what they seem end in our own error."""

import bz2
import gzip
import sys
import zlib

import numpy as np
import osmnx
import pytest

from geotrack_gis import InputError, load_roads
from geotrack_gis.core.samples import sample_path
from geotrack_gis.roads import ways


def damaged(data, rng):
    at, choice = int(rng.integers(len(data))), rng.integers(4)
    if choice == 0:
        return data[:at]
    if choice == 1:
        return data[:at] + data[at + int(rng.integers(1, 40)) :]
    changed = np.frombuffer(data, dtype=np.uint8).copy()
    alphabet = list(b'0123456789-.e"') if choice == 2 else range(256)
    changed[rng.choice(np.flatnonzero(changed), 3)] = rng.choice(alphabet, 3)
    return changed.tobytes()


@pytest.mark.parametrize("name", ["a.osm", "a.osm.gz", "a.osm.pbf", "a.graphml", "a.geojson", "a.gpkg"])
def test_damage_ends_in_roads_or_our_error(osm, tmp_path, name):
    plain, path = osm(restrictions=[("no_left_turn", 1, 5, 3)]), tmp_path / name
    {
        "a.osm": lambda: path.write_bytes(plain.read_bytes()),
        "a.osm.gz": lambda: path.write_bytes(gzip.compress(plain.read_bytes())),
        "a.osm.pbf": lambda: path.write_bytes(sample_path("town.osm.pbf").read_bytes()),
        "a.graphml": lambda: osmnx.save_graphml(osmnx.graph_from_xml(plain), path),
        "a.geojson": lambda: load_roads(plain).edges.to_file(path),
        "a.gpkg": lambda: load_roads(plain).save(path),
    }[name]()
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(15):
        path.write_bytes(damaged(whole, rng))
        try:
            graph = load_roads(path).graph()
        except InputError as error:
            assert name in str(error)
            refused += 1
        else:
            assert np.isfinite([graph.x, graph.y, graph.length_m, graph.speed_mps]).all()
    assert refused


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("root", ["osm", "graphml", "kml"])
def test_entities_are_not_expanded(tmp_path, root, encoding):
    (tmp_path / "a.xml").write_text(f'<!DOCTYPE {root} [<!ENTITY a "b">]><{root}>&a;</{root}>', encoding)
    with pytest.raises(InputError, match="entities"):
        load_roads(tmp_path / "a.xml")


@pytest.mark.parametrize("name", ["a.vrt", "a.txt"])
def test_a_file_that_points_to_another_is_not_followed(osm, tmp_path, name):
    load_roads(osm()).edges.to_file(tmp_path / "other.geojson")
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{tmp_path}/other.geojson</SrcDataSource></OGRVRTLayer>'
    (tmp_path / name).write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    with pytest.raises(InputError, match="points to other"):
        load_roads(tmp_path / name)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def pbf_of_zeros():
    packed = zlib.compress(bytes(30_000_000))
    blob = b"\x10" + varint(30_000_000) + b"\x1a" + varint(len(packed)) + packed
    header = b"\x0a\x07OSMData\x18" + varint(len(blob))
    return sample_path("town.osm.pbf").read_bytes() + 200 * (len(header).to_bytes(4, "big") + header + blob)


def bzip2_of_blanks():
    return bz2.compress(b'<osm version="0.6">') + 600 * bz2.compress(b" " * 10_000_000)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits on a process")
@pytest.mark.parametrize(("name", "make"), [("a.osm.pbf", pbf_of_zeros), ("a.osm.bz2", bzip2_of_blanks)])
def test_six_gigabytes_of_nothing_are_refused_under_a_cap(geotrack, tmp_path, name, make):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    (tmp_path / name).write_bytes(make())
    done = geotrack("roads", tmp_path / name, "-o", tmp_path / "out.gpkg", preexec_fn=cap)
    assert done.returncode == 2 and f"{name}: unpacks to" in done.stderr


def test_too_many_road_points(osm, town, monkeypatch):
    monkeypatch.setattr(ways, "MAX_ROAD_POINTS", 5)
    for source in (osm(), town.edges):
        with pytest.raises(InputError, match="more than 5 road points"):
            load_roads(source)


def test_what_is_no_source(tmp_path):
    (tmp_path / "empty.osm").touch()
    (tmp_path / "log.csv").write_text("lat,lon\n1,2\n")
    for source, message in [
        (tmp_path, "is not a file"),
        (tmp_path / "empty.osm", "empty"),
        (tmp_path / "log.csv", "no lines"),
        ("none", "Only tracking"),
        (None, "cannot come from a NoneType"),
    ]:
        with pytest.raises(InputError, match=message):
            load_roads(source)
