"""Every command and code sample in the manual runs, page by page, beside a copy of the sample data."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import geotrack_gis as gt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# The make targets are what runs this test; tests/release runs the installs.
SET_UP = re.compile(r"^(make|pip install) .*\n", re.MULTILINE)


def name_of(page):
    return str(page.relative_to(ROOT))


def samples(page):
    """Each shell block, and each run of Python blocks as one program."""
    found = []
    for language, code in re.findall(
        r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL
    ):
        if language == "python" and found and found[-1][0] == "python":
            code = found.pop()[1] + code
        found.append((language, code))
    return found


@pytest.mark.parametrize("page", [page for page in PAGES if samples(page)], ids=name_of)
def test_samples_run(page, tmp_path):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for language, code in samples(page):
        (tmp_path / "sample").write_text(SET_UP.sub("", code))
        command = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
        done = subprocess.run(
            [*command, "sample"],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_public_api_is_listed():
    listed = (ROOT / "docs/api.md").read_text()
    assert [name for name in gt.__all__ if f"`{name}" not in listed] == []
    assert all(getattr(gt, name) for name in gt.__all__)
