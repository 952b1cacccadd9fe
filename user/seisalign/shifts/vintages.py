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
from seisalign.kernels.arrays import Array
from seisalign.kernels.sinc import warp
from seisalign.shifts.estimator import ShiftEstimator
from seisalign.shifts.measurement import Measurement
from seisalign.shifts.pair import Pair
from seisalign.shifts.register import time_shift_estimator
from seisalign.shifts.registration import (
    Registration,
    RegistrationSummary,
    register_tile,
    summarize_registration,
    tiles_to_apply,
)
from seisalign.shifts.scan import CLEAR_LEAD
from seisalign.shifts.search import Pick
from seisalign.shifts.series import ChainedFields, consistent
from seisalign.surveys.access import Derived, Surveys, Tiled, as_surveys
from seisalign.surveys.tiles import Tile

# These are shares of the reflections that have no convincing match.
POOR_MATCH = 0.05  # beyond which a monitor is also fitted to the one before it
USELESS_MATCH = 0.5  # beyond which a monitor guides no later one

VINTAGE_BYTES, SERIES_BYTES = 20, 24  # for each sample: of each monitor, and once


@dataclass(frozen=True)
class Vintage:
    """A monitor that has been measured, and its `number` among the surveys."""

    number: int
    measured: Measurement

    @property
    def is_useful(self) -> bool:
        return self.measured.unmatched.share < USELESS_MATCH


@takes_labelled
def register_vintages(
    base: ArrayLike,
    monitors: Sequence[ArrayLike],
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
    named = {f"monitor {number}": image for number, image in enumerate(monitors, 1)}
    surveys = as_surveys({"the base": base} | named)
    return surveys.evaluate(tiled_vintages(surveys, dt, max_shift, uncertainty))


def tiled_vintages(
    surveys: Surveys, dt: float, max_shift: float | None, uncertainty: bool, halos: bool = False
) -> Tiled[list[Registration], list[RegistrationSummary]]:
    """Measure the shifts of a base and then its monitors, ready to be applied in tiles.

    Those tiles have `halos` if the caller will compare neighbouring traces of the result.
    """
    require(len(surveys.shapes) > 1, "a series needs a base and at least one monitor")
    series: list[Vintage] = []
    for number in range(1, len(surveys.shapes)):
        series.append(Vintage(number, _measure_next(surveys, series, dt, max_shift)))

    measurements = [vintage.measured for vintage in series]
    useful = [vintage for vintage in series if vintage.is_useful]
    if len(useful) > 1:
        tiles = measurements[-1].tiles
        together = consistent(surveys, [vintage.measured for vintage in useful], tiles)
        for vintage, measured in zip(useful, together, strict=True):
            measurements[vintage.number - 1] = measured
    summaries = [summarize_registration(surveys, measured, dt) for measured in measurements]

    def compute(tile: Tile, base: Array, *monitors: Array) -> list[Registration]:
        return [
            register_tile(summary, measured, dt, uncertainty, tile, monitor, base)
            for summary, measured, monitor in zip(summaries, measurements, monitors, strict=True)
        ]

    applied_in = tiles_to_apply(surveys, measurements[-1], halos, monitors=len(series))
    return Tiled(applied_in, compute, summarize=lambda _: summaries)


def _measure_next(
    surveys: Surveys, earlier: Sequence[Vintage], dt: float, max_shift: float | None
) -> Measurement:
    """Measure the monitor that follows the `earlier` ones, guided by the last useful of them."""
    number, length = len(earlier) + 1, surveys.shapes[0][-1]
    guide = next((vintage for vintage in reversed(earlier) if vintage.is_useful), None)
    against_base = Derived(surveys, (number, 0), partial(_images, number, guide, False))
    period = earlier[0].measured.period * dt if earlier else None  # so all have the same cells
    estimator = time_shift_estimator(against_base, dt, max_shift, period)
    series_bytes = (SERIES_BYTES + VINTAGE_BYTES * (len(surveys.shapes) - 1)) * length
    estimator = replace(estimator, demand=estimator.demand.with_more(series_bytes))
    if guide is None:
        return estimator.measure(against_base)

    bound = estimator.bound
    if max_shift is None:  # the shift since the guide adds to the guide's own
        bound = max(bound, min(bound + guide.measured.bound, length / 3))
    estimator = replace(estimator, bound=bound, pick=partial(_guided_pick, estimator, bound))
    measured = estimator.measure(against_base)
    if measured.unmatched.share <= POOR_MATCH:
        return measured

    onward = estimator.measure(Derived(surveys, (number, 0), partial(_images, number, guide, True)))
    if onward.unmatched.share < measured.unmatched.share / 2:
        return replace(onward, fields=ChainedFields(onward.fields, guide.measured.fields))
    return measured


def _images(
    number: int, guide: Vintage | None, against_guide: bool, tile: Tile, *surveys: Array
) -> list[Array]:
    """Return a monitor and what it is fitted to, and then any guide, aligned, and its shift."""
    base, monitor = surveys[0], surveys[number]
    if guide is None:
        return [monitor, base]
    shift = guide.measured.trace_grid(base.shape).expand(guide.measured.at(tile).shifts[0])
    matching = replace(guide.measured.calibration.matching, bands=None, offset=())
    aligned = matching.monitor(warp(surveys[guide.number], [shift])) * np.float32(
        matching.base_level
    )
    return [monitor, aligned if against_guide else base, aligned, shift]


def _guided_pick(
    unguided: ShiftEstimator,
    bound: float,
    pair: Pair,
    guide: Array | None = None,
    guide_shift: Array | None = None,
) -> Pick:
    """Pick against the base and onward from the guide, and take the better in each cell."""
    direct = unguided.pick(pair)
    if guide is None or guide_shift is None:  # the traces of the calibration come without one
        return direct
    guide = guide / np.float32(unguided.look.matching.base_level)
    onward = unguided.pick(replace(pair, monitor=warp(pair.monitor, [guide_shift]), base=guide))
    step = onward.shifts[0]
    before = warp(pair.grid.means(guide_shift), [step / np.float32(pair.grid.steps[-1])], hold=True)
    chained = np.clip(step + before, -bound, bound)

    is_clearly_better = onward.match > direct.match + CLEAR_LEAD
    is_other_cycle = np.abs(chained - direct.shifts[0]) > pair.period / 4
    is_surer = onward.skip_risk < direct.skip_risk
    return direct.where(
        is_clearly_better & (is_other_cycle | is_surer), replace(onward, shifts=chained[None])
    )
