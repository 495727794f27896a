import shutil
from pathlib import Path

import pytest

from geotrack_gis import load_result

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture
def saved(tmp_path):
    """saved("track") is a copy of that frozen result folder."""
    return lambda name: shutil.copytree(FORMAT_1 / name, tmp_path / name)


@pytest.fixture
def located():
    return load_result(FORMAT_1 / "locate")


@pytest.fixture
def contents():
    """Everything in a folder, hidden or not: a file's bytes, or None for a folder."""
    return lambda folder: {
        path.name: path.read_bytes() if path.is_file() else None for path in folder.iterdir()
    }
