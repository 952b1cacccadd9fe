import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import seisalign
from seisalign.synthetic.strata import Strata, grid
from support import inner_rms, read_keys, read_rsf, relative, write_rsf


def window(shape, centre, sigmas):
    terms = (((x - c) / s) ** 2 for x, c, s in zip(grid(shape), centre, sigmas, strict=True))
    return np.exp(-sum(terms) / 2)


def test_correlation_is_equation_4(rng):
    g, f = rng.standard_normal((2, 40, 50))
    found = seisalign.local_correlation(g, f, sigma=(4, 7), max_lag=(2, 3), every=5)
    assert found.shape == (5, 7, 8, 10)
    for k, lag in (((20, 25), (1, -3)), ((0, 45), (-2, 2))):
        here, there = window(f.shape, k, (4, 7)), window(f.shape, np.add(k, lag), (4, 7))
        cross = np.sum(f * ndimage.shift(g, np.negative(lag), order=0) * here)
        expected = cross / np.sqrt(np.sum(f**2 * here) * np.sum(g**2 * there))
        assert found[lag[0] + 2, lag[1] + 3, k[0] // 5, k[1] // 5] == pytest.approx(
            expected, abs=1e-3
        )


@given(st.lists(st.integers(1, 25), min_size=1, max_size=3), st.floats(0.3, 40), st.integers(0, 99))
def test_correlation_never_exceeds_one(shape, sigma, seed):
    rng = np.random.default_rng(seed)
    g, f = rng.standard_cauchy((2, *shape)) ** 3 * (rng.random((2, *shape)) < 0.5)
    assert np.abs(seisalign.local_correlation(g, f, sigma=sigma, max_lag=1)).max() <= 1


@pytest.mark.parametrize("shape", [(40, 50), (16, 18, 20)])
def test_whitening_is_the_local_least_squares_prediction(shape, rng):
    image = ndimage.gaussian_filter(rng.standard_normal(shape), 0.7)
    centre, inner = tuple(n // 2 for n in shape), (slice(1, None),) * len(shape)
    root = np.sqrt(window(shape, centre, [3.5] * len(shape)))[inner].ravel()
    earlier = [np.roll(image, 1, axis) for axis in range(len(shape))]
    design = np.transpose([x[inner].ravel() * root for x in earlier])
    a = np.linalg.lstsq(design, image[inner].ravel() * root, rcond=None)[0]
    expected = image[centre] - a @ [x[centre] for x in earlier]
    assert seisalign.local_whiten(image, sigma=3.5, smooth=0)[centre] == pytest.approx(
        expected, abs=2e-4
    )


def test_the_programs_find_a_constant_shift_and_whiten(sh):
    x, t = grid((70, 90))
    earth = Strata(texture=1)
    write_rsf("m.rsf", earth.image([x, t]), d2=25)
    write_rsf("b.rsf", earth.image([x - 0.6, t + 1.3]), d2=25)
    sh("sflocalwhiten < m.rsf > wm.rsf && sflocalwhiten < b.rsf > wb.rsf")
    sh("sflocalcorr < wm.rsf other=wb.rsf maxlag=3,2 every=10 peaks=p.rsf > c.rsf")
    assert relative(read_rsf("wm.rsf"), seisalign.local_whiten(read_rsf("m.rsf"))) < 1e-6
    assert read_rsf("c.rsf").shape == (5, 7, 7, 9)
    assert [read_keys("c.rsf")[key] for key in ("d1", "o3", "o4")] == ["0.04", "-0.012", "-50"]
    vertical, lateral = read_rsf("p.rsf")
    assert inner_rms(vertical / 0.004 - 1.3) < 0.15
    assert inner_rms(lateral / 25 + 0.6) < 0.15
