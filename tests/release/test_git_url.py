from pathlib import Path

import pytest

import geotrack_gis as gt

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no git checkout")
def test_an_install_from_a_git_url_runs(run, install):
    assert run(install(f"geotrack-gis @ git+{ROOT.as_uri()}"), "--version").strip() == gt.__version__
