"""Register a series of monitors to one base.

Each monitor's cycle is sought twice: against the base, and onward from the monitor before it. The
better match wins, place by place. Where the base no longer resembles a monitor, that monitor is
fitted to the aligned one before it instead. Last, the series is made consistent: a pattern of
shifts that the monitors share is measured by all of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.errors import require
from seisalign.core.labelled import takes_labelled
from seisalign.dsp.phase import filtered
from seisalign.kernels.arrays import Array
from seisalign.kernels.sinc import warp
from seisalign.shifts.constants import CLEAR_LEAD
from seisalign.shifts.estimator import Estimator, Measurement
from seisalign.shifts.pair import Pair
from seisalign.shifts.register import Registration, applied, summarized, time_shift_estimator
from seisalign.shifts.search import Pick
from seisalign.shifts.series import Chained, consistent
from seisalign.surveys.access import Derived, Streamed, as_surveys
from seisalign.surveys.tiles import Tile

NOTABLE_UNMATCHED = 0.05  # share, beyond which a monitor is also fitted to the one before it
USELESS = 0.5  # unmatched share, beyond which a monitor guides no later one
VINTAGE_BYTES, SERIES_BYTES = 20, 24  # for each sample: of each monitor, and once


@dataclass(frozen=True)
class Vintage:
    """A monitor that has been measured, and its `number` among the surveys."""

    number: int
    estimator: Estimator
    measured: Measurement

    def shift(self, tile: Tile, shape: tuple[int, ...]) -> Array:
        return self.estimator.acquisition.cells(shape).by_trace.expand(self.measured.at(tile)[0][0])


@takes_labelled
def register_vintages(
    base: ArrayLike | Streamed,
    monitors: Sequence[ArrayLike] | Streamed,
    *,
    dt: float = 1.0,
    max_shift: float | None = None,
    uncertainty: bool = True,
) -> list[Registration]:
    """Measure the shifts of a series of monitors, oldest first, and remove them.

    For monitor k, the shifts follow base(t) = gain(t) monitor_k(t + u_k(t)), so all are on the
    times of the base. Earlier monitors lead later ones to shifts that the pair alone would miss.

    Parameters
    ----------
    base, monitors : a trace, a line or a volume each, with time last
    dt, max_shift, uncertainty : as in `register`

    Examples
    --------
    >>> t = np.arange(400.0)
    >>> pulses = lambda t: np.sin(t / 1.3) * np.sin(t**2 / 900)
    >>> series = register_vintages(pulses(t), [pulses(t - 1), pulses(t - 2.5)])
    >>> [round(float(np.median(found.shift)), 1) for found in series]
    [1.0, 2.5]
    """
    listed = [] if isinstance(monitors, Streamed) else monitors
    surveys = as_surveys({"the base": base} | {f"monitor {k}": x for k, x in enumerate(listed, 1)})
    shape, count = surveys.shapes[0], len(surveys.shapes) - 1
    require(count > 0, "a series needs a base and at least one monitor")
    extra = (SERIES_BYTES + VINTAGE_BYTES * count) * shape[-1]
    series: list[Vintage] = []
    period = None  # that of the first pair, so that all have the same cells
    for number in range(1, count + 1):
        guide = next((x for x in reversed(series) if x.measured.unmatched.share < USELESS), None)
        pair, onward = (
            Derived(surveys, (number, 0), partial(_images, number, guide, x)) for x in (False, True)
        )
        estimator = time_shift_estimator(pair, dt, max_shift, period)
        demand = replace(estimator.demand, trace_bytes=estimator.demand.trace_bytes + extra)
        estimator, period = (
            replace(estimator, demand=demand),
            period or estimator.acquisition.period * dt,
        )
        if guide:
            estimator = _guided(estimator, guide, max_shift is None, shape[-1])
        measured = estimator.refined(pair)
        if guide and measured.unmatched.share > NOTABLE_UNMATCHED:
            other = estimator.refined(onward)
            if other.unmatched.share < measured.unmatched.share / 2:
                measured = replace(other, fields=Chained(other.fields, guide.measured.fields))
        series.append(Vintage(number, estimator, measured))

    tiles, alike = measured.tiles, [x for x in series if x.measured.unmatched.share < USELESS]
    if len(alike) > 1:
        together = consistent(surveys, [x.measured for x in alike], tiles)
        for vintage, measured in zip(alike, together, strict=True):
            series[vintage.number - 1] = replace(vintage, measured=measured)
    finishers = [
        partial(
            applied,
            summarized(surveys, x.estimator, x.measured, dt),
            x.estimator,
            x.measured,
            dt,
            uncertainty,
        )
        for x in series
    ]

    def work(tile: Tile, first: Array, *later: Array) -> list[Registration]:
        return [finish(tile, image, first) for finish, image in zip(finishers, later, strict=True)]

    return surveys.deliver(work, tiles)[0]


def _images(
    number: int, guide: Vintage | None, onward: bool, tile: Tile, *surveys: Array
) -> list[Array]:
    """A monitor and what it is fitted to; and if it has a guide, that one aligned and its shift."""
    if guide is None:
        return [surveys[number], surveys[0]]
    shift = guide.shift(tile, surveys[0].shape)
    aligned = guide.measured.acquisition.like_base(warp(surveys[guide.number], [shift]))
    return [surveys[number], aligned if onward else surveys[0], aligned, shift]


def _guided(estimator: Estimator, guide: Vintage, may_widen: bool, length: int) -> Estimator:
    acquisition, direct, bound = estimator.acquisition, estimator.start, estimator.options.bound
    if may_widen:
        bound = max(bound, min(bound + guide.estimator.options.bound, length / 3))

    def start(pair: Pair, previous: Array | None = None, shift: Array | None = None) -> Pick:
        """The pilot traces come without a guide."""
        alone, cells = direct(pair), pair.cells
        if previous is None or shift is None:
            return alone
        previous = filtered(previous / np.float32(acquisition.levels[1]), acquisition.phase)
        onward = direct(replace(pair, monitor=warp(pair.monitor, [shift]), base=previous))
        step = onward.shifts[0]
        earlier = warp(cells.means(shift), [step / np.float32(cells.steps[-1])], hold=True)
        chained, direct_shift = np.clip(step + earlier, -bound, bound), alone.shifts[0]
        other_cycle = np.abs(chained - direct_shift) > pair.period / 4
        return alone.where(
            (onward.match > alone.match + CLEAR_LEAD)
            & (other_cycle | (onward.skip_risk < alone.skip_risk)),
            onward._replace(shifts=chained[None]),
        )

    return replace(estimator, start=start, options=replace(estimator.options, bound=bound))
