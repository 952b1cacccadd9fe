"""Register a series of monitors to one base.

Each monitor is fitted to the mean of the base and the monitors before it, once those are aligned,
so all shifts rest on the same reference. Its cycle is sought twice: against the base, and onward
from the monitor before. The better match wins, place by place.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from seisalign.errors import require
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.mutes import without_mutes
from seisalign.kernels.sinc import warp
from seisalign.refinement.estimator import Estimator, Measurement
from seisalign.refinement.pair import Pair
from seisalign.refinement.search import Pick
from seisalign.refinement.wavelet import filtered
from seisalign.surveys import Derived, Streamed, Tile, as_surveys
from seisalign.timelapse.register import Registration, applied, summarized, time_shift_estimator

USELESS = 0.5  # unmatched share, beyond which a monitor guides no later one
VINTAGE_BYTES, SERIES_BYTES = 20, 24  # for each sample: of each monitor, and once


@dataclass(frozen=True)
class Vintage:
    """A monitor that has been measured, and its `number` among the surveys."""

    number: int
    estimator: Estimator
    measured: Measurement

    def shift(self, tile: Tile, shape: tuple[int, ...]) -> Array:
        return self.measured.at(tile)[0].expanded(self.estimator.statistics.cells(shape))[0]

    def like_base(self, image: Array, shift: Array) -> Array:
        """Aligned, and with the phase and the level of the base."""
        own, theirs = self.estimator.statistics.levels
        return filtered(warp(image, [shift]), -self.measured.hyperparameters.phase) * np.float32(
            theirs / own
        )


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
    finishers: list[Callable[..., Registration]] = []
    guides: list[Vintage] = []
    for number in range(1, count + 1):
        pair = Derived(surveys, (number, 0), partial(_images, number, tuple(guides)))
        estimator, _ = time_shift_estimator(pair, dt, max_shift)
        demand = replace(estimator.demand, trace_bytes=estimator.demand.trace_bytes + extra)
        estimator = replace(estimator, demand=demand)
        if guides:
            estimator = _guided(estimator, guides[-1], max_shift is None, shape[-1])
        measured = estimator.refined(pair, uncertainty)
        summary = summarized(pair, estimator, measured, dt)
        finishers.append(partial(applied, summary, estimator, measured, dt, uncertainty))
        if measured.doubts.unmatched < USELESS:
            guides.append(Vintage(number, estimator, measured))

    def work(tile: Tile, first: Array, *later: Array) -> list[Registration]:
        return [finish(tile, image, first) for finish, image in zip(finishers, later, strict=True)]

    return surveys.deliver(work, measured.tiles)[0]


def _images(number: int, guides: Sequence[Vintage], tile: Tile, *surveys: Array) -> list[Array]:
    """A monitor and its reference; and if it has guides, the last of them and its shift."""
    base = surveys[0]
    if not guides:
        return [surveys[number], base]
    # The base is taken to be as clean as the cleanest pair allows.
    noises = [guide.measured.hyperparameters.noise**2 + 1e-4 for guide in guides]
    total, weights = base.copy(), floats(base != 0)
    for guide, noise in zip(guides, noises, strict=True):
        shift = guide.shift(tile, base.shape)
        aligned, weight = (
            guide.like_base(surveys[guide.number], shift),
            np.float32(min(noises) / (2 * noise - min(noises))),
        )
        total += weight * aligned
        weights += weight * (aligned != 0)
    reference = without_mutes(total / np.maximum(weights, np.float32(1e-6)), base)
    return [surveys[number], reference, aligned, shift]


def _guided(estimator: Estimator, guide: Vintage, may_widen: bool, length: int) -> Estimator:
    statistics, direct, bound = estimator.statistics, estimator.start, estimator.options.bound
    if may_widen:
        bound = max(bound, min(bound + guide.estimator.options.bound, length / 3))

    def start(pair: Pair, previous: Array, shift: Array) -> Pick:
        alone = direct(pair)
        previous = filtered(previous / np.float32(statistics.levels[1]), pair.phase)
        onward = direct(replace(pair, monitor=warp(pair.monitor, [shift]), base=previous))
        cells = pair.cells
        earlier = cells.moments(shift, np.ones_like(shift))[0] / cells.counts
        step = onward.shifts[0]
        chained = np.clip(
            step + warp(earlier, [step / np.float32(cells.steps[-1])], hold=True), -bound, bound
        )
        better = onward.match > alone.match
        onward = replace(onward, shifts=chained[None])
        return Pick(
            *(
                np.where(better, a, b)
                for a, b in zip(vars(onward).values(), vars(alone).values(), strict=True)
            )
        )

    return replace(estimator, start=start, options=replace(estimator.options, bound=bound))
