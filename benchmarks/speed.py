"""Every speed figure, each side by side in one run. Needs the `benchmarks` extra, and a quiet machine."""

import statistics
import subprocess
import sys
import time
from importlib import import_module

from common import show


def process_s(*arguments):
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


def start_up():
    pairs = [
        (process_s("-m", "geotrack_gis", "--help"), process_s("-c", "import geopandas")) for _ in range(7)
    ]
    ours_s, theirs_s = map(statistics.median, zip(*pairs, strict=True))
    show("geotrack --help", ours_s, "s")
    show("geotrack --help, against import geopandas", ours_s / theirs_s, "x", most=0.5)


if __name__ == "__main__":
    for name in sys.argv[1:] or ["help", "roads", "tabla", "versus_stonesoup", "scaling"]:
        start_up() if name == "help" else import_module(name).main()
