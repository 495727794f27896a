"""The parts that need no QGIS: where Pythons are kept, and the child process."""

import os
import sys
import time
from pathlib import Path

import pytest

from qgis_plugin.engine.child import Cancelled, run_python
from qgis_plugin.engine.pythons import installed_pythons, python_in


def programs(root, *names):
    paths = [root / name for name in names]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(0o755)
    return paths


def test_windows_layout(tmp_path):
    wanted = programs(
        tmp_path,
        "on path/python.exe",
        "Zoë/Local/Programs/Python/Python313/python.exe",
        "Zoë/Local/Programs/Python/Python311/python.exe",
        "Program Files/Python312/python.exe",
        "QGIS/apps/Python312/python.exe",
    )
    variables = {"PATH": "on path", "LOCALAPPDATA": "Zoë/Local", "PROGRAMFILES": "Program Files"}
    variables = {name: str(tmp_path / folder) for name, folder in variables.items()}
    assert installed_pythons("win32", variables, wanted[-1].parent) == wanted
    assert python_in(tmp_path / "venv", "win32") == tmp_path / "venv/Scripts/python.exe"
    assert python_in(tmp_path / "on path", "win32") == wanted[0]  # as conda lays it out


def test_macos_layout_as_the_finder_starts_qgis(tmp_path):
    _, *wanted = programs(
        tmp_path,
        "usr/bin/python3",
        "opt/homebrew/bin/python3.12",
        "Library/Frameworks/Python.framework/Versions/3.13/bin/python3",
        "QGIS.app/Contents/MacOS/bin/python3",
    )
    variables = {"PATH": str(tmp_path / "usr/bin")}
    assert installed_pythons("darwin", variables, wanted[-1].parents[1], tmp_path) == wanted


def test_the_python_behind_the_command_comes_first(tmp_path):
    system, tool, command = programs(tmp_path, "bin/python3", "tools/bin/python", "tools/bin/geotrack")
    (tmp_path / "bin/geotrack").symlink_to(command)
    assert installed_pythons("linux", {"PATH": str(system.parent)}, tmp_path / "none") == [tool, system]


def test_cancel_stops_a_child_that_ignores_the_request_and_its_worker():
    stubborn = """
import os, signal, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
os.fork()
os.write(1, b"%d\\n" % os.getpid())
time.sleep(120)
"""
    ids = []
    with pytest.raises(Cancelled):
        run_python(Path(sys.executable), ["-c", stubborn], lambda: len(ids) == 2, ids.append, print)

    def running(process):
        try:
            return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
        except OSError:
            return False

    deadline = time.monotonic() + 30
    while any(map(running, ids)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not any(map(running, ids))


def test_the_child_sees_none_of_the_paths_of_qgis(monkeypatch):
    theirs = {"PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "GDAL_DATA"}
    for name in (*theirs, "GEOTRACK_CACHE"):
        monkeypatch.setenv(name, os.devnull)
    seen = []
    run_python(
        Path(sys.executable), ["-c", "import os; print(*os.environ, sep='\\n')"], bool, seen.append, print
    )
    assert "GEOTRACK_CACHE" in seen and not theirs.intersection(seen)
