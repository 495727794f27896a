import socket

import numpy as np
import pytest

from geotrack_gis.core.frames import LocalFrame
from geotrack_gis.core.samples import sample_path
from geotrack_gis.roads import load_roads

# A crossroads at 5, with arms to the west (4), east (6), north (2) and south (8), inside a grid of 100 m.
GRID = {
    1 + 3 * row + column: (100.0 * (column - 1), 100.0 * (1 - row)) for row in range(3) for column in range(3)
}
ARMS = [([4, 5], {}), ([5, 6], {}), ([5, 2], {}), ([5, 8], {})]


@pytest.fixture(autouse=True)
def no_real_servers(monkeypatch, tmp_path):
    """Any fetch goes to a closed port of our own on loopback, and is cached in the test's folder."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for server in ("OVERPASS", "NOMINATIM"):
            monkeypatch.setenv(f"GEOTRACK_{server}_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("GEOTRACK_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield


@pytest.fixture(scope="session")
def frame():
    return LocalFrame(15.6, 48.4)


@pytest.fixture(scope="session")
def town():
    return load_roads(sample_path("town.osm.pbf"))


@pytest.fixture
def osm(tmp_path, frame):
    """Writes ways, numbered from 1, and restrictions (value, from, via, to, more tags) as an .osm file."""

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    def write(ways=ARMS, restrictions=(), nodes=GRID, order="nwr"):
        parts = {"n": [], "w": [], "r": []}
        for ref, place in nodes.items():
            lon, lat = frame.to_lonlat(*place)
            parts["n"].append(f'<node id="{ref}" lon="{lon:.7f}" lat="{lat:.7f}"/>')
        for ref, (refs, tags) in enumerate(ways, start=1):
            points = "".join(f'<nd ref="{point}"/>' for point in refs)
            parts["w"].append(f'<way id="{ref}">{points}{tagged({"highway": "residential"} | tags)}</way>')
        for ref, (value, start, via, end, *more) in enumerate(restrictions, start=1):
            middle = [("way", way, "via") for way in via] if isinstance(via, list) else [("node", via, "via")]
            members = [("way", start, "from"), *middle, ("way", end, "to")]
            listed = "".join('<member type="{}" ref="{}" role="{}"/>'.format(*member) for member in members)
            tags = tagged({"type": "restriction", "restriction": value} | dict(*more))
            parts["r"].append(f'<relation id="{ref}">{listed}{tags}</relation>')
        path = tmp_path / "roads.osm"
        path.write_text(
            '<osm version="0.6">\n' + "\n".join(line for kind in order for line in parts[kind]) + "\n</osm>"
        )
        return path

    return write


@pytest.fixture(scope="session")
def onward():
    """onward(network, 4, 5) is the chance of each next node after driving through those nodes."""

    def follow(network, *nodes):
        graph, edges = network.graph(), network.edges
        u, v = edges["u"].to_numpy()[graph.edge], edges["v"].to_numpy()[graph.edge]
        segment = np.flatnonzero((u == nodes[0]) & (v == nodes[1]))[0]
        for node in (*nodes[2:], None):
            while segment + 1 < len(graph) and graph.edge[segment + 1] == graph.edge[segment]:
                segment += 1
            turns = slice(*graph.first_successor[segment : segment + 2])
            if node is None:
                return dict(
                    zip(v[graph.successors[turns]].tolist(), graph.turn_probability[turns], strict=True)
                )
            (segment,) = [after for after in graph.successors[turns] if v[after] == node]

    return follow


@pytest.fixture(scope="session")
def pairs():
    """The (u, v) of every edge."""
    return lambda network: sorted(zip(network.edges["u"].tolist(), network.edges["v"].tolist(), strict=True))
