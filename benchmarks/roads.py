"""From an .osm.gz file to a ready index, beside osmnx.graph_from_xml on the same file.

Times are of the CPU, over all threads, so other work on the machine hardly moves them.
"""

import time
from collections.abc import Callable

import osmnx
from common import DATA, show

import geotrack_gis as gt

KREMS = DATA / "osm" / "krems.osm.gz"
ROUNDS = 7


def ours() -> None:
    """The first query builds the directed graph and the R-tree."""
    gt.load_roads(KREMS).nearest([(15.61, 48.41)])


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    rounds = [(seconds(ours), seconds(lambda: osmnx.graph_from_xml(KREMS))) for _ in range(ROUNDS)]
    own_s, osmnx_s = (min(times) for times in zip(*rounds, strict=True))
    show("Krems: load_roads and a first nearest-road query", own_s, "s")
    show("Krems: osmnx.graph_from_xml", osmnx_s, "s")
    show("Times faster", osmnx_s / own_s, least=8)


if __name__ == "__main__":
    main()
