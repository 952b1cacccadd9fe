"""Cross-equalization: remove the differences between surveys that the earth did not make."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.errors import require
from seisalign.core.gates import Gate, gate_mask, gate_samples
from seisalign.core.labelled import takes_labelled
from seisalign.kernels.arrays import Array, floats, mean_square, weighted_median
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import live_samples, without_mutes
from seisalign.kernels.runtime.threads import each
from seisalign.kernels.sinc import warp
from seisalign.matching.corrections import Acquisition
from seisalign.matching.gains import statics_and_gains
from seisalign.matching.shaping import Matching, design_filter
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.register import register, time_shift_estimator
from seisalign.shifts.search import search
from seisalign.shifts.statics import STATICS_WINDOW
from seisalign.surveys.access import Streamed, Surveys, as_surveys
from seisalign.surveys.sampling import Pilot
from seisalign.surveys.tiles import Tile

EXTRA_BYTES = 16  # for each sample, beyond those of a registration
NOTABLE_UNMATCHED = 0.5  # share of the design traces
NOTABLE_CUT = 0.1  # share of the base's amplitude that the monitor lacks


@dataclass(frozen=True)
class Equalization:
    """The result of `equalize`. All but the first two say how the monitor differed from the base.

    Attributes
    ----------
    equalized : the monitor, with the wavelet and the amplitudes of the base
    common : the base, cut to the band that the monitor has too
    statics, gains : for each trace, a delay in the unit of `dt` and a factor
    shift : the bulk delay, in the unit of `dt`
    times : where the next two were measured
    gain, phase : at those times, a factor and degrees
    warnings : sentences that say why the result may be wrong; none for a good pair
    """

    equalized: Array
    common: Array
    statics: Array
    gains: Array
    shift: float
    times: tuple[float, ...]
    gain: tuple[float, ...]
    phase: tuple[float, ...]
    warnings: tuple[str, ...]


@takes_labelled
def equalize(
    monitor: ArrayLike | Streamed,
    base: ArrayLike | Streamed,
    *,
    dt: float = 1.0,
    t0: float = 0.0,
    gate: Gate | None = None,
) -> Equalization:
    """Give a monitor the wavelet, amplitudes and statics of its base, and keep the real change.

    The result is F(t) * monitor(x, t + shift + static(x)) / gain(x). The filter F varies slowly
    with time, and is designed on aligned traces, so time shifts stay for `register` to measure.

    Parameters
    ----------
    monitor, base : a trace, a line or a volume each, with time last
    dt, t0 : the sample interval and the first time
    gate : the first and the last time of a zone that has not changed, to which the design is
        confined; each is a number, or a horizon with one time for each trace

    Examples
    --------
    >>> base = np.diff(np.random.default_rng(0).normal(size=(20, 304)).cumsum(0), 4)
    >>> found = equalize(-3 * base, base)
    >>> round(found.gain[0], 1), round(found.phase[0])
    (3.0, 180)

    References
    ----------
    Rickett and Lumley, 2001, Cross-equalization data processing for time-lapse seismic reservoir
    monitoring: a case study from the Gulf of Mexico.
    """
    surveys = as_surveys({"the monitor": monitor, "the base": base})
    shape, estimator = surveys.shapes[0], time_shift_estimator(surveys, dt)
    ends = None if gate is None else gate_samples(gate, shape, dt, t0)
    design = Design.of(surveys, estimator.acquisition, ends)
    matching, (own, theirs) = design.matching, design.acquisition.levels
    nothing = np.zeros(0, np.float32)
    summary = Equalization(
        nothing, nothing, nothing, nothing, design.shift * dt,
        tuple((t0 + dt * matching.times).tolist()), tuple((matching.gains * own / theirs).tolist()),
        tuple(matching.phases.tolist()), design.warnings,
    )  # fmt: skip

    def work(tile: Tile, one: Array, other: Array) -> Equalization:
        inside = None if ends is None else gate_mask(ends[:, *tile.outer], shape[-1])
        equalized, common, statics, gains = design.applied(one, other, inside)
        return replace(
            summary, equalized=equalized, common=common, statics=dt * statics, gains=gains
        )

    demand = estimator.demand
    halos = [max(round(4 * STATICS_WINDOW), *demand.halos)] if len(shape) == 2 else demand.halos
    demand = replace(demand, trace_bytes=demand.trace_bytes + EXTRA_BYTES * shape[-1], halos=halos)
    return surveys.deliver(work, surveys.tiles(demand))[0]


@dataclass(frozen=True)
class Design:
    """What holds for the whole survey. The bulk `shift` and the `bound` are in samples."""

    acquisition: Acquisition
    matching: Matching
    shift: float
    bound: float
    warnings: tuple[str, ...]

    @staticmethod
    def of(surveys: Surveys, acquisition: Acquisition, ends: Array | None) -> "Design":
        """From blocks of traces, registered, in which the base is muted beyond a gate's `ends`."""
        length, period = surveys.shapes[0][-1], acquisition.period

        def read(numbers: Array) -> list[Array]:
            monitor, base = surveys.traces(numbers, 2)
            if ends is not None:
                base = base * gate_mask(ends.reshape(2, -1)[:, numbers], length)
            levels = floats(acquisition.levels)
            return [monitor / levels[0], base / levels[1]]

        monitor, base = Pilot.of(read, surveys.shapes[0]).images
        alive = monitor.any(-1) & base.any(-1)
        where = "" if ends is None else " within the gate"
        require(alive.any(), f"the surveys have no live trace in common{where}")
        found = register(monitor, base, period=period, uncertainty=False, niter=1)
        moved, base, shift = found.registered[alive], base[alive], found.shift[alive]
        matching = design_filter(moved, base, period, found.phase)
        weight = np.minimum(gaussian_mean(base**2, [0, period]), mean_square(base) / 4)
        weight *= base != 0
        bulk = float(weighted_median(shift[:, ::4].ravel(), weight[:, ::4].ravel(), 0))
        # A shift that these traces lack is too local to matter to the static or gain of a trace.
        bound = min(acquisition.bound, float(np.abs(shift).max()) + period)
        lost = mean_square(base - matching.applied(matching.common, base)) / mean_square(base)
        return Design(
            acquisition, matching, bulk, bound, _warnings(found.unmatched, float(lost) ** 0.5)
        )

    def shaped(self, monitor: Array, base: Array) -> tuple[Array, Array]:
        """The filtered monitor, at unit RMS, and the base on the band that both have."""
        matching = self.matching
        shaped = self._later.applied(matching.response / self.acquisition.levels[0], monitor)
        common = matching.applied(matching.common, base)
        return without_mutes(shaped, monitor), without_mutes(common, base)

    def unshaped(self, image: Array) -> Array:
        """What a monitor was before it was `shaped`, as far as the filter has kept its band."""
        response = self.matching.response
        power = np.abs(response) ** 2
        inverse = response.conj() / (power + 1e-3 * power.max(1, keepdims=True))
        return self._later.applied(inverse * self.acquisition.levels[0], image)

    @property
    def _later(self) -> Matching:
        """The monitor is filtered on its own times."""
        return replace(self.matching, times=self.matching.times + self.shift)

    def applied(
        self, monitor: Array, base: Array, inside: Array | None
    ) -> tuple[Array, Array, Array, Array]:
        """The equalized monitor, the base on the common band, and the statics and the gains."""
        acquisition, level = self.acquisition, np.float32(self.acquisition.levels[1])
        shaped, common = self.shaped(monitor, base)
        gated = common / level if inside is None else common * inside / level
        pair = Pair.of(shaped, gated, acquisition.cells(base.shape), acquisition.period)
        start = search(
            pair, replace(acquisition, brightening=0 * acquisition.brightening), self.bound
        ).shifts
        statics, gains = statics_and_gains(pair, Shifts(start))
        moved = gated  # which is no longer needed

        def correct(rows: slice) -> None:
            delay = np.broadcast_to(floats(self.shift + statics[rows]), monitor[rows].shape)
            np.multiply(warp(shaped[rows], [delay]), level / gains[rows], out=moved[rows])
            if not monitor[rows].all():
                moved[rows] *= warp(live_samples(monitor[rows]), [np.rint(delay)])

        each(correct, pair.cells.slabs())
        return moved, common, statics[..., 0], gains[..., 0]


def _warnings(unmatched: float, lost: float) -> tuple[str, ...]:
    said = []
    if unmatched > NOTABLE_UNMATCHED:
        said.append(
            f"{unmatched:.0%} of the design traces have no convincing match, so the filter may be "
            "wrong"
        )
    if lost > NOTABLE_CUT:
        said.append(
            f"the monitor lacks a band that holds {lost:.0%} of the base's amplitude; compare it "
            "with the base that common= writes"
        )
    return tuple(said)
