import numba
import numpy as np
from scipy.special import ndtr

from geotrack_gis.core import vector_math as vm


@numba.njit
def apply_all(x, y):
    out = np.empty((5, len(x)))
    for i in range(len(x)):
        out[0, i] = vm.exp(x[i])
        out[1, i] = vm.log(np.exp(x[i]))
        out[2, i] = vm.atan2(y[i], x[i])
        out[3, i] = vm.wrap(x[i])
        out[4, i] = vm.normal_tail(x[i], vm.normal_pdf(x[i]))
    return out


def test_series_match_the_c_library():
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.uniform(-690, 690, 3000), rng.normal(0, 2, 3000), [0, 0, 1, -1]])
    y = np.concatenate([rng.permutation(x[:-4]), [0, 1, 0, 0]])
    exp, log, atan2, wrap, tail = apply_all(x, y)
    np.testing.assert_allclose(exp, np.exp(x), rtol=1e-9)
    np.testing.assert_allclose(log, x, atol=1e-9)
    np.testing.assert_allclose(atan2, np.arctan2(y, x), atol=1e-9)
    np.testing.assert_allclose(wrap, np.angle(np.exp(1j * x)), atol=1e-9)
    np.testing.assert_allclose(tail, ndtr(-abs(x)), atol=1e-7)
