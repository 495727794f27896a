"""``geotrack locate`` on the Dortmund drives and on 10 and 100 times as much: whole process, warm.

Usage: python benchmarks/scaling.py [--most 1|10|100] [--workers N]

A larger log is one file of copies of the drives. Each copy lies further east, a month later, and has masts of
its own. The two phones stay the same, so what they share spans the whole log. Needs Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyogrio
from common import DATA, show

LOGS = [DATA / "dortmund" / name for name in ("o2.csv", "tmobile.csv")]


@dataclass(frozen=True)
class Run:
    seconds: float
    processor_s: float
    peak_gb: float  # of the largest process
    output_gb: float
    emitters: int


def write_copies(copies, path):
    log = pd.concat(map(pd.read_csv, LOGS), ignore_index=True).convert_dtypes()
    node, nodes = pd.factorize(log["cell_id"] // 256)
    for copy in range(copies):
        moved = log.assign(
            time=log["time"] + copy * 30 * 86_400,
            lon=(log["lon"] + 0.5 * copy).round(8),
            cell_id=(1 + node + copy * len(nodes)) * 256 + log["cell_id"] % 256,
        )
        moved.to_csv(path, mode="a", header=not copy, index=False)


def locate(files, output, flags):
    command = [sys.executable, "-m", "geotrack_gis", "locate", *files, "-o", output, *flags]
    with tempfile.TemporaryFile("w+") as said:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=said, stderr=said)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            said.seek(0)
            sys.exit(said.read())
    return Run(
        seconds,
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9,
        sum(file.stat().st_size for file in output.iterdir()) / 1e9,
        pyogrio.read_info(output / "emitters.geojson")["features"],
    )


def show_run(name, run, *, most_s=None, most_gb=None):
    show(f"{name}: time", run.seconds, "s", most=most_s)
    show(f"{name}: processor time", run.processor_s, "s")
    show(f"{name}: peak memory", run.peak_gb, "GB", most=most_gb)
    show(f"{name}: result on disk", run.output_gb, "GB")
    show(f"{name}: emitters", run.emitters)


def main(most=100, workers=None):
    flags = [] if workers is None else ["--workers", str(workers)]
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "result"
        locate(LOGS, output, flags)  # compiles, and fills the caches
        before = sorted((locate(LOGS, output, flags) for _ in range(3)), key=lambda run: run.seconds)[1]
        show_run("Dortmund, median of 3", before, most_s=5)
        for copies in (count for count in (10, 100) if count <= most):
            name, log = f"Dortmund × {copies}", Path(folder) / f"{copies}.csv"
            write_copies(copies, log)
            run = locate([log], Path(folder) / f"result-{copies}", flags)
            show_run(name, run, most_gb=2 if copies == 10 else None)
            show(f"{name}: time over that of a tenth", run.seconds / before.seconds, most=11)
            show(f"{name}: processor time over that of a tenth", run.processor_s / before.processor_s)
            before = run


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most", type=int, choices=(1, 10, 100), default=100)
    parser.add_argument("--workers", type=int)
    main(**vars(parser.parse_args()))
