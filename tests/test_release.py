"""The package as users install it, run from outside the checkout. These tests need the package index."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[1]


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True, timeout=800)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(folder, *wanted):
    uv = [sys.executable, "-m", "uv"]
    run(*uv, "venv", "--python", sys.executable, "env", cwd=folder)
    run(*uv, "pip", "install", "--python", "env", *wanted, cwd=folder)
    return folder / "env/bin"


def check_demo(programs, folder):
    assert "vehicles" in run(programs / "geotrack", "demo", "-o", "demo", cwd=folder)
    for example, layer in (("masts", "emitters"), ("bearings", "regions"), ("tracking", "tracks")):
        assert json.loads((folder / f"demo/{example}/{layer}.geojson").read_text())["features"]
        assert "simulated" in (folder / f"demo/{example}/map.html").read_text()


def test_the_wheel_runs_on_the_lowest_dependencies(tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT, cwd=tmp_path)
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    floors = {need.name: Version(next(iter(need.specifier)).version) for need in map(Requirement, needs)}
    programs = install(
        tmp_path, *tmp_path.glob("*.whl"), *(f"{name}=={floor}" for name, floor in floors.items())
    )
    check_demo(programs, tmp_path)

    # The demo leaves out the arrays, plans, pictures and other formats, whose libraries have floors too.
    for command in (
        "simulate arrays -o case",
        "locate case/bs1.npz case/bs2.npz case/bs3.npz -o found --residuals --format gpkg --format parquet",
        "layer found/measurements.parquet -o layer",
        "plan --sensors case/truth.csv --kind range --margin 500 -o plan",
    ):
        run(programs / "geotrack", *command.split(), cwd=tmp_path)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no git checkout")
def test_an_install_from_a_git_url_runs(tmp_path):
    check_demo(install(tmp_path, f"geotrack-gis @ git+{ROOT.as_uri()}"), tmp_path)
