"""The package as users install it, run from outside the checkout. These tests need the package index."""

import json
import subprocess
import sys

import pytest


@pytest.fixture
def run(tmp_path):
    def in_empty_folder(*command):
        done = subprocess.run(
            list(map(str, command)), cwd=tmp_path, capture_output=True, text=True, timeout=800
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return in_empty_folder


@pytest.fixture
def install(run, tmp_path):
    """Installs into a new environment, checks the demo there, and returns its ``geotrack``."""

    def with_demo(*wanted):
        run(sys.executable, "-m", "uv", "venv", "--python", sys.executable, "env")
        run(sys.executable, "-m", "uv", "pip", "install", "--python", "env", *wanted)
        assert "vehicles" in run(tmp_path / "env/bin/geotrack", "demo", "-o", "demo")
        for example, layer in (("masts", "emitters"), ("bearings", "regions"), ("tracking", "tracks")):
            assert json.loads((tmp_path / f"demo/{example}/{layer}.geojson").read_text())["features"]
            assert "simulated" in (tmp_path / f"demo/{example}/map.html").read_text()
        return tmp_path / "env/bin/geotrack"

    return with_demo
