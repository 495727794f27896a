import shutil
from pathlib import Path

SAVED = Path(__file__).parents[1] / "results" / "format-1" / "locate"


def test_a_saved_result_is_drawn_again_with_another_basemap(geotrack, tmp_path):
    folder = shutil.copytree(SAVED, tmp_path / "out")
    done = geotrack("map", folder, "--basemap", "topo")
    assert (done.returncode, done.stdout.strip()) == (0, str(folder / "map.html"))
    assert "opentopomap" in (folder / "map.html").read_text("utf-8")


def test_the_page_cannot_take_the_place_of_a_layer(geotrack, tmp_path):
    done = geotrack("map", SAVED, "-o", tmp_path / "emitters.geojson")
    assert done.returncode == 2
    assert "ends in .html" in done.stderr
    assert not any(tmp_path.iterdir())
