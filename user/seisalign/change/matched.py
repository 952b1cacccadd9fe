"""A tile of two registered surveys, from which all that is not the earth has been removed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.change.fading import Fading
from seisalign.change.forward import STATIC_SAMPLES
from seisalign.change.layers import layer_dips
from seisalign.core.gates import gate_mask
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.windows import GAIN_WINDOW, Radius
from seisalign.inverse.curvature import Curvature
from seisalign.inverse.preconditioners import by_lines
from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.sinc import inverse_shift, warp
from seisalign.matching.corrections import Matching
from seisalign.matching.gains import gain_in_time, layering, trace_gains
from seisalign.shifts.measurement import Measurement
from seisalign.surveys.access import Surveys
from seisalign.surveys.sampling import sample_traces
from seisalign.surveys.tiles import Tile

START_WINDOW = Radius(1.5, 1.5)  # over which the registration's delays are smoothed
BRIDGE_PERIODS = 0.5  # a shorter stretch of poor delays is bridged by the smoothing alone
GATE_SHARE = 0.01  # of the amplitudes in a gate, which give a gain only if a trace has no others
START_ERROR = 0.01  # periods, in any of them, lest one clean event outweigh the next one down


@dataclass(frozen=True)
class MatchedImages:
    """Two images of about unit RMS, and fields on the times of the monitor.

    Attributes
    ----------
    delay : that of the registration
    overlap : from 1 where both images have data, to 0 at a mute or an end
    gate : the mask that is 1 where the rock may change
    start : the strain from which a fit starts, with the static in its first sample
    fixed_strain : the registration's strain, which holds outside the gate
    dips : of the layers, along each lateral axis
    layering : for each trace, 1 if it has events beyond those of a reservoir
    gains, phase_drift : for each trace of the monitor, as they were removed; the drift in radians
    spacing : how many traces of the survey lie from one of these to the next, if they are stacks
    """

    monitor: Array
    base: Array
    delay: Array
    overlap: Array
    gate: Array
    start: Array
    fixed_strain: Array
    dips: Sequence[Array]
    layering: Array
    gains: Array
    phase_drift: Array
    spacing: int = 1

    @property
    def delayed(self) -> Array:
        """The base under the delay of the registration, where both images have data."""
        return self.overlap * warp(self.base, [-self.delay])

    @property
    def difference(self) -> Array:
        return self.overlap * self.monitor - self.delayed

    @property
    def loudest_sample(self) -> int:
        """The sample of the base at which the rock in the gate leaves the most difference."""
        energy = warp((self.difference * self.gate) ** 2, [self.delay])
        return int(energy.reshape(-1, energy.shape[-1]).sum(0).argmax())

    def line(self, traces: tuple[slice | int, ...]) -> "MatchedImages":
        """Return one line of the images, of which some traces may be skipped."""
        arrays = {
            name: floats(x[traces]) for name, x in vars(self).items() if isinstance(x, np.ndarray)
        }
        dips = [
            floats(along_axis[traces] * (part.step or 1))
            for along_axis, part in zip(self.dips, traces, strict=True)
            if isinstance(part, slice)
        ]
        return MatchedImages(dips=dips, spacing=self.spacing, **arrays)


@dataclass(frozen=True)
class RegisteredSurveys:
    """The shifts of two surveys, their `matching` and `fading`, and any gate's ends in samples."""

    measured: Measurement
    matching: Matching
    fading: Fading
    gate_ends: Array | None

    @staticmethod
    def of(surveys: Surveys, measured: Measurement, gate_ends: Array | None) -> "RegisteredSurveys":
        """Add a gain that varies with time to the matching of the registration."""
        matching = measured.calibration.matching
        monitor, base = sample_traces(surveys.traces, surveys.shapes[0])[:2]
        of_single_traces = replace(matching, offset=())
        gain = gain_in_time(
            of_single_traces.monitor(monitor), of_single_traces.base(base), measured.period
        )
        matching = replace(matching, gain_in_time=gain)
        return RegisteredSurveys(measured, matching, Fading.none(gain.size), gate_ends)

    def gate_on_base(self, tile: Tile, length: int) -> Array | None:
        """Return the mask of any gate over a tile, on the times of the base."""
        return None if self.gate_ends is None else gate_mask(self.gate_ends[:, *tile.outer], length)

    def match(self, tile: Tile, monitor: Array, base: Array) -> MatchedImages:
        local, period = self.measured.at(tile), self.measured.period
        grid = self.measured.trace_grid(base.shape)
        delay = -inverse_shift(grid.expand(local.shifts[0]))
        live = live_samples(monitor) * warp(live_samples(base), [np.rint(-delay)])
        overlap = ramp(3 * gaussian(live, [0] * (base.ndim - 1) + [period]) - 2) * live

        monitor = self.matching.monitor(monitor, local.phase_drift) / self.fading.scale
        base = self.matching.base(base) / self.fading.scale
        gate = np.ones_like(delay)
        if (on_base := self.gate_on_base(tile, base.shape[-1])) is not None:
            gate = warp(floats(on_base), [np.rint(-delay)], hold=True)

        delayed = overlap * warp(base, [-delay])
        layered = layering(overlap * monitor, delayed, period)
        unchanged = 1 if on_base is None else _beside_gate(gate, period)
        gains = trace_gains(unchanged * overlap * monitor, unchanged * delayed, period) ** layered
        monitor /= gains

        difference = overlap * monitor - delayed
        start = _first_strain(delay, difference, delayed, local.errors[0], grid, period)
        fixed_strain = np.zeros_like(delay)
        if on_base is not None:
            strain = np.diff(delay, prepend=np.float32(0))
            start, fixed_strain = np.where(gate, start, strain), (1 - gate) * strain
            start[..., 0] = delay[..., 0]
        # With no overburden to show it, a static is only the reservoir's delay, extrapolated.
        bulk = np.median(delay[..., 0])
        fixed_strain[..., 0] = bulk + (delay[..., 0] - bulk) * layered[..., 0]
        gate[..., :STATIC_SAMPLES] = 0

        return MatchedImages(
            monitor=monitor,
            base=base,
            delay=delay,
            overlap=overlap,
            gate=gate,
            start=start,
            fixed_strain=fixed_strain,
            dips=[layer_dips(monitor, axis, period) for axis in range(base.ndim - 1)],
            layering=layered,
            gains=gains,
            phase_drift=local.phase_drift,
        )


def _beside_gate(gate: Array, period: float) -> Array:
    """Return a taper that nearly mutes the rock that may change, and its wavelets."""
    near_gate = ramp(4 * gaussian(gate, [0] * (gate.ndim - 1) + [period / 2]))
    return 1 - np.float32(1 - GATE_SHARE) * near_gate


def _first_strain(
    delay: Array, difference: Array, delayed: Array, errors: Array, grid: CoarseGrid, period: float
) -> Array:
    """Return the strain of the delay, bridged where new reflections misled the registration."""
    radii = grid.radii(START_WINDOW, period)
    _, new_energy, old_energy = grid.moments(difference, delayed)
    new_over_old = quotient(
        gaussian_mean(new_energy, grid.radii(GAIN_WINDOW, period)), gaussian_mean(old_energy, radii)
    )
    variance = errors**2 + (START_ERROR * period) ** 2
    weights = floats(1 / variance / (1 + np.minimum(new_over_old, 100)) ** 4)
    in_time = [0] * (delay.ndim - 1) + radii[-1:]
    nearby = gaussian_mean(weights, in_time)
    smooth_delay = gaussian_mean(weights * grid.means(delay), in_time) / nearby
    bridged_delay = _bridged(smooth_delay, nearby, BRIDGE_PERIODS * period / grid.steps[-1])
    return np.diff(grid.expand(bridged_delay), prepend=np.float32(0))


def _bridged(delay: Array, weights: Array, radius: float) -> Array:
    """Draw the delay straight across the stretches in which its weights are far below the usual.

    A step there would be more strain than any rock has. This minimizes the weighted squares of the
    misfit plus those of the rises, which smooths over `radius` cells where the weights are usual.
    """
    # Beneath a plume all the delays may be poor, and the best of them must then hold.
    best_beneath = np.maximum.accumulate(weights[..., ::-1], -1)[..., ::-1]
    weights = weights / np.minimum(np.median(weights, -1, keepdims=True), best_beneath)
    stiffness = np.full(delay.shape, radius**2, np.float32)
    stiffness[..., 0] = 0  # the first rise is the static
    invert = by_lines(
        Curvature(diagonal=stiffness, running_sum=weights), np.zeros(delay.shape, bool)
    )
    rises = invert(floats(np.cumsum((weights * delay)[..., ::-1], -1)[..., ::-1]))
    return np.cumsum(rises, -1)
