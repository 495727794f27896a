"""Where Pythons are kept on Linux, macOS and Windows. ``sys.executable`` may be QGIS itself."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path
from typing import Iterable, Mapping

# Releases that have ready-built wheels of every dependency come first.
_NAMES = ("python3.13", "python3.12", "python3.11", "python3", "python", "python3.14")
# A program started from the Finder has none of these on its PATH.
_MAC_FOLDERS = ("opt/homebrew/bin", "usr/local/bin", "Library/Frameworks/Python.framework/Versions/3.*/bin")


def python_in(environment: Path, platform: str = sys.platform) -> Path:
    """The Python of a virtual or conda environment."""
    if platform != "win32":
        return environment / "bin" / "python"
    conda = environment / "python.exe"
    return conda if conda.is_file() else environment / "Scripts" / "python.exe"


def installed_pythons(
    platform: str = sys.platform,
    variables: Mapping[str, str] = os.environ,
    prefix: Path = Path(sys.prefix),
    root: Path = Path("/"),
) -> list[Path]:
    """The Pythons of this computer: beside a ``geotrack`` command, on the PATH, in usual places, in QGIS."""
    folders = [path for path in map(Path, variables.get("PATH", "").split(os.pathsep)) if path.is_absolute()]
    if command := shutil.which("geotrack", path=os.pathsep.join(map(str, folders))):
        folders.insert(0, Path(command).resolve().parent)
    if platform == "win32":
        for variable, pattern in (("LOCALAPPDATA", "Programs/Python/Python3*"), ("PROGRAMFILES", "Python3*")):
            if variable in variables:
                folders += sorted(Path(variables[variable]).glob(pattern), reverse=True)
        return _existing(folder / "python.exe" for folder in [*folders, prefix])
    if platform == "darwin":
        folders += [folder for pattern in _MAC_FOLDERS for folder in sorted(root.glob(pattern), reverse=True)]
        # Apple's own python3 is too old, and opens a dialog where the developer tools are missing.
        folders = [folder for folder in folders if folder != root / "usr" / "bin"]
    return _existing(folder / name for folder in [*folders, prefix / "bin"] for name in _NAMES)


def _existing(paths: Iterable[Path]) -> list[Path]:
    """Those that can be run, once each. Links to one Python from two environments are two Pythons."""
    found: dict[tuple[Path, Path], Path] = {}
    for path in paths:
        if os.access(path, os.X_OK):
            found.setdefault((path.parent.resolve(), path.resolve()), path)
    return list(found.values())
