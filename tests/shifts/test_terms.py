"""Terms of the model beyond a shift, and what holds for a whole survey."""

import re

import numpy as np
import pytest

import seisalign
from seisalign.dsp.phase import rotate_phase
from seisalign.synthetic.strata import Strata, grid
from seisalign.synthetic.troubles import Scene
from support import inner_rms, read_rsf, rms, write_rsf


def smooth(shape):
    return Scene(Strata(seed=1, dip=1).image(grid(shape)), 1).smooth()


@pytest.mark.parametrize("shape", [(200, 250), (40, 60, 150)])
def test_a_phase_that_drifts_is_mapped_and_biases_no_shift(shape):
    pair, angles = smooth(shape), np.radians(35 * np.sin(np.linspace(0, 5, shape[-2])))[:, None]
    turned = np.cos(angles) * pair.monitor + np.sin(angles) * rotate_phase(pair.monitor, 90)
    found = seisalign.register(turned, pair.base)
    assert found.drifting and not found.warnings and inner_rms(found.shift - pair.shift) < 0.05
    assert rms(found.phases - np.degrees(angles[:, 0])) < 3
    assert not seisalign.register(pair.monitor, pair.base).drifting


def test_a_lateral_offset_is_allowed_for_and_names_sfrebin():
    pair = smooth((200, 250))
    vectors = np.array([0 * pair.shift, 0 * pair.shift - 0.7])
    found = seisalign.register(seisalign.apply_displacement(pair.monitor, vectors), pair.base)
    assert found.offset == pytest.approx((0.7,), abs=0.08) and "sfrebin" in found.warnings[0]
    assert inner_rms(found.shift - pair.shift) < 0.04


def test_the_printed_parameters_repeat_a_run(sh):
    pair = Scene(Strata(seed=1).image(grid((160, 250))), 1).plume(1.3, 0.16)
    write_rsf("b.rsf", pair.base)
    write_rsf("m.rsf", pair.monitor)
    said = sh("sfregister < m.rsf other=b.rsf shifts=u.rsf > r.rsf").stderr
    words = re.search(r"used (.*) \(", said)[1]
    sh(f"sfregister < m.rsf other=b.rsf {words} shifts=again.rsf > r.rsf")
    assert rms(read_rsf("again.rsf") - read_rsf("u.rsf")) < 0.01 * 0.004


def test_vectors_share_the_search_and_so_find_the_cycle_under_a_plume():
    pair = Scene(Strata(seed=1).image(grid((240, 304))), 1).plume(1.3, 0.16)
    found = seisalign.cyclic_search(pair.monitor, pair.base)
    assert rms((found.vectors[0] - pair.shift)[pair.zone]) < 0.8
