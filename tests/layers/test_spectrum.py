from pathlib import Path

import numpy as np
import pytest

from geotrack_gis.arrays.capture import checked_capture
from geotrack_gis.arrays.paths import analyse
from geotrack_gis.layers.spectrum import save_spectrum, spectrum_db
from geotrack_gis.simulation.arrays import Link, simulated_signal


def analysis(places, method="ml", name="made.npz"):
    signal = simulated_signal(np.random.default_rng(0), Link(), places, np.ones(len(places)))
    return analyse(
        checked_capture(Path(name), signal | {"lat": 0, "lon": 0, "heading_deg": 0}), method=method
    )


@pytest.mark.parametrize("method", ["ml", "music"])
def test_the_peak_is_at_the_path(method):
    angles, ranges_m, level = spectrum_db(analysis(np.array([[-0.5, 2.0]]), method))
    row, column = np.unravel_index(level.argmax(), level.shape)
    assert angles[column] == pytest.approx(-30, abs=0.5)
    assert ranges_m[row] == pytest.approx(2 * 3.7e-6 * 3e8, abs=25)


def test_noise_under_a_name_that_looks_like_a_formula(tmp_path):
    save_spectrum(analysis(np.empty((0, 2)), name="$x^^{$.npz"), tmp_path / "noise.png")
    assert (tmp_path / "noise.png").read_bytes().startswith(b"\x89PNG")
