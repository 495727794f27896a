"""What tracking costs, as the whole command: ``python benchmarks/tracking_cost.py``. Needs Linux or macOS."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, show

from geotrack_gis.simulation.vehicles import vehicles

FEW, MANY = 10_000, 110_000


def cost(*arguments):
    """Seconds on the clock, seconds of processor time, and the peak memory in GB."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "geotrack_gis", "track", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        _, status, used = os.wait4(child.pid, 0)
    if status:
        sys.exit("geotrack track failed")
    peak_bytes = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - began, used.ru_utime + used.ru_stime, peak_bytes / 1e9


def per_particle(folder):
    log = DATA / "tracking" / "one-0" / "bearings.csv.gz"
    scene = [log, "--roads", DATA / "osm" / "krems.osm.gz", "--targets=1", "--no-smooth", "-o", folder]
    few, many = (np.min([cost(*scene, "--particles", n) for _ in range(3)], axis=0) for n in (FEW, MANY))
    clock_ns, processor_ns, _ = 1e9 * (many - few) / (MANY - FEW) / pd.read_csv(log)["time"].nunique()
    show("one more particle for one scan, on the clock", clock_ns, "ns")
    show("one more particle for one scan, processor time", processor_ns, "ns")


def an_hour(folder):
    made = vehicles(np.random.default_rng(0), count=1, duration_s=3600, interval_s=0.5, noise=(2.0,))
    made.files["bearings.csv"].to_csv(folder / "hour.csv", index=False)
    (folder / "town.osm.pbf").write_bytes(made.files["town.osm.pbf"])
    scene = [folder / "hour.csv", "--roads", folder / "town.osm.pbf", "--particles=30000", "-o", folder]
    for name, options in {"--targets 1": ["--targets=1"], "nothing known": []}.items():
        _, processor_s, peak_gb = cost(*scene, *options)
        show(f"an hour at two scans a second, smoothed, {name}: memory", peak_gb, "GB", most=2)
        show(f"an hour at two scans a second, smoothed, {name}: processor", processor_s, "s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        per_particle(Path(scratch))
        an_hour(Path(scratch))
