import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from typer.testing import CliRunner

import geotrack_gis as gt
from geotrack_gis.cli import app
from geotrack_gis.core.samples import sample_path

LOG, TOWN = sample_path("simulated-vehicles.csv"), sample_path("town.osm.pbf")
START = sample_path("simulated-vehicles-start.csv")


def run(*arguments, **options):
    return CliRunner().invoke(app, ["track", *map(str, arguments)], catch_exceptions=False, **options)


def test_a_result_folder(tmp_path):
    told = ["--detection", "o1=0.8", "--detection", "v1@o2=0.8", "--clutter", 3, "--noise", "bearing=2.5"]
    done = run(LOG, "--roads", TOWN, "--start", START, "--particles", 3000, *told, "-o", tmp_path)
    assert "2 tracks" in done.stdout
    result = gt.load_result(tmp_path)
    assert (tmp_path / "map.html").is_file()
    assert result.report["settings"]["particles"] == 3000
    assert result.report["settings"]["detection"] == {"o1": 0.8, "v1@o2": 0.8}
    assert gt.evaluate(result, sample_path("simulated-vehicles-truth.csv"))["rms_m"] < 60


def test_positions_come_while_standard_input_is_still_open():
    command = [sys.executable, "-m", "geotrack_gis", "track", "-", "--roads", TOWN, "--start", START]
    lines = LOG.read_text().splitlines(keepends=True)
    with subprocess.Popen(command, stdin=-1, stdout=-1, stderr=-1, text=True) as child:
        watchdog = threading.Timer(300, child.kill)
        watchdog.start()
        child.stdin.writelines(lines[:30])
        child.stdin.flush()
        first = json.loads(child.stdout.readline())
        child.stdin.writelines([*lines[30:60], lines[1], "a,b,c,d,e\n"])
        child.stdin.close()
        rest, messages = child.stdout.readlines(), child.stderr.read()
        watchdog.cancel()
    assert child.returncode == 0
    assert first["geometry"]["type"] == "Point"
    assert (first["properties"]["track"], first["properties"]["time"]) == ("v1", "2025-01-01T12:00:00Z")
    assert 1 + len(rest) == 2 * len({line.split(",")[0] for line in lines[1:60]})
    assert "Read 61 rows and used 59" in messages


class Overpass(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.asked.append(self.rfile.read(int(self.headers["Content-Length"])))
        nodes = [{"type": "node", "id": ref, "lon": 26.93 + ref / 100, "lat": 60.53} for ref in (1, 2)]
        way = {"type": "way", "id": 9, "nodes": [1, 2], "tags": {"highway": "primary"}}
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"elements": [*nodes, way]}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def overpass(monkeypatch, tmp_path):
    """A stand-in server on loopback, and what it was asked."""
    with HTTPServer(("127.0.0.1", 0), Overpass) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        for name in ("OVERPASS", "NOMINATIM"):
            monkeypatch.setenv(f"GEOTRACK_{name}_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("GEOTRACK_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server.asked
        server.shutdown()


def test_roads_are_fetched_only_when_asked_for(overpass, tmp_path):
    arguments = [LOG, "--targets", 1, "--particles", 50, "--no-smooth", "-o", tmp_path / "out"]
    with pytest.raises(gt.InputError, match=r"--roads auto to fetch the area 26\.\d+,60\.\d+,27"):
        run(*arguments)
    assert not overpass
    run(*arguments, "--roads", "auto")
    assert len(overpass) == 1
    assert gt.load_result(tmp_path / "out").roads["osm_id"].tolist() == [9]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_is_offered_the_roads(overpass, tmp_path):
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"y\n")
    command = [sys.executable, "-m", "geotrack_gis", "track", LOG, "--particles=50", "-o", tmp_path / "out"]
    environment = os.environ | {"TERM": "dumb"}
    subprocess.run(
        command, stdin=terminal, stderr=terminal, stdout=-1, env=environment, timeout=300, check=True
    )
    shown = os.read(keyboard, 10_000)
    os.close(keyboard), os.close(terminal)
    assert b"Fetch the area" in shown
    assert len(overpass) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([LOG, "--roads", "none"], "-o DIR"),
        (["-", "--roads", "none", "-o", "out"], "standard output"),
        (["-"], "No roads were given"),
        (["-", "--roads", "none", "--detection", "often"], "as in --detection 0.8"),
    ],
)
def test_bad_usage(arguments, message):
    with pytest.raises(gt.InputError, match=message):
        run(*arguments)
