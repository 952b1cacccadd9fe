"""The search is replaced by the true shift, so that only the calibration is tested."""

import numpy as np
import pytest

from seisalign.shifts.calibration import calibrate
from seisalign.shifts.first_look import first_look
from seisalign.shifts.search import Pick
from seisalign.surveys.access import InMemory
from seisalign.surveys.sampling import Pilot
from seisalign.synthetic.strata import Strata, band_noise, grid

X, T = grid((90, 400))
SHIFT, MATCH = 1.3, 0.25


def true_pick(pair):
    still = np.zeros(pair.grid.shape, "f4")
    return Pick(still[None] + np.float32(SHIFT), still, still + MATCH)


def found_for(rng, phase=0.0, offset=0.0, noise=0.2, **given):
    images = Strata(phase=np.radians(phase)).image([X - offset, T - SHIFT]), Strata().image([X, T])
    surveys = InMemory([np.float32(x + noise * band_noise(x.shape, 8, rng)) for x in images])
    pilot, first = Pilot.of(surveys.traces, (90, 400)), first_look(surveys)
    phase, noise = given.get("given_phase"), given.get("given_noise")
    return calibrate(pilot, first, true_pick, true_pick, phase, noise)


@pytest.mark.parametrize("noise", [0.1, 0.5])
def test_noise_is_measured_and_is_taken_for_no_other_term(noise, rng):
    found = found_for(rng, noise=noise)
    assert (
        found.noise.ratio == pytest.approx(noise, rel=0.1) and found.noise.null_correlation == MATCH
    )
    assert (
        found.matching.phase,
        found.matching.offset,
        found.matching.bands,
        found.phase_drifts,
    ) == (0, (0,), None, False)


@pytest.mark.parametrize(("phase", "offset"), [(25, 0), (0, 0.4), (-15, -0.3)])
def test_a_phase_and_an_offset_are_told_from_each_other_and_from_the_shift(phase, offset, rng):
    found = found_for(rng, phase, offset)
    assert found.matching.phase == pytest.approx(phase, abs=1.5)
    assert found.matching.offset == pytest.approx((offset,), abs=0.04)


def test_what_is_given_is_kept_and_more_noise_counts_for_fewer_samples():
    free = found_for(np.random.default_rng(0), 25)
    held = found_for(
        np.random.default_rng(0), 25, given_phase=385, given_noise=2 * free.noise.ratio
    )
    assert (held.matching.phase, held.phase_error, held.noise.ratio) == (
        25,
        0,
        2 * free.noise.ratio,
    )
    assert held.noise.variance_inflation == pytest.approx(
        4 * free.noise.variance_inflation, rel=0.1
    )
