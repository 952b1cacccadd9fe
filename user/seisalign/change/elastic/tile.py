"""Invert the stacks of one tile, and take the model to the user's fields on the base's times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seisalign.change.anomalies import BodyFields, body_parts
from seisalign.change.elastic.fit import fit_elastic_change
from seisalign.change.elastic.problem import ElasticProblem, MatchedStack, pose_elastic_problem
from seisalign.change.elastic.result import ElasticFields
from seisalign.change.elastic.rock import LEAST_FRAME_RATIO, ElasticRock, Mixture, Sensitivities
from seisalign.change.elastic.uncertainty import ElasticErrors
from seisalign.change.matched import RegisteredSurveys
from seisalign.change.multiples import false_bed_strain
from seisalign.change.problem import WhitenedImages
from seisalign.change.response import Response
from seisalign.change.rock import Rock
from seisalign.change.significance import Sensitivity, significance
from seisalign.change.tile import ChangeFields, TileFindings, detectable_change, unexplained_in
from seisalign.change.wavelet_scale import WaveletScale
from seisalign.core.errors import require
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.wavelets import taps_of
from seisalign.dsp.windows import NOISE_WINDOW
from seisalign.inverse.operators import RunningSum
from seisalign.inverse.terms import Fields
from seisalign.kernels.arrays import Array
from seisalign.kernels.banded import convolve
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import without_mutes
from seisalign.kernels.sinc import inverse_shift, warp
from seisalign.surveys.regions import Flagged
from seisalign.surveys.tiles import Tile

POSSIBLE_VS_OVER_VP = 0.05, 0.75  # from the softest mud to a dry sand

# From a mixture to its logarithm and its standard error, both on the times of the base
Estimate = Callable[[Mixture], tuple[Array, Array]]


@dataclass(frozen=True)
class AngleStack:
    """What holds for one stack of the whole survey."""

    angle: float
    registered: RegisteredSurveys
    response: Response

    def matched(self, tile: Tile, monitor: Array, base: Array) -> MatchedStack:
        images = self.registered.match(tile, monitor, base)
        whitened = WhitenedImages.of(self.response, images)
        return MatchedStack(self.angle, self.response, images, whitened)


@dataclass(frozen=True)
class ElasticInversion:
    """All that holds for the whole survey. The first of the `stacks` is the nearest.

    Attributes
    ----------
    vs_over_vp : a number, or None if it is the last image of each tile
    scale, ratio_error : the doubt about all the wavelets together, and about one against another
    """

    rock: ElasticRock
    sensitivities: Sensitivities | None
    stacks: Sequence[AngleStack]
    vs_over_vp: float | None
    scale: WaveletScale
    ratio_error: float
    largest_at: tuple[int, ...]
    shape: tuple[int, ...]
    dt: float
    max_steps: int

    def invert(self, tile: Tile, *images: Array) -> ElasticFields:
        """The images are the monitor and the base of each stack in turn."""
        pairs = zip(self.stacks, images[::2], images[1::2], strict=False)
        matched = [stack.matched(tile, monitor, base) for stack, monitor, base in pairs]
        vs_over_vp = self.vs_over_vp or checked_vs_over_vp(images[-1])
        problem = pose_elastic_problem(self.rock, matched, vs_over_vp)
        model = fit_elastic_change(problem, self.max_steps)

        delay = RunningSum().apply(problem.strain(model) + problem.background)
        shift = inverse_shift(-delay)
        estimate = self._estimator(tile, problem, matched, model, shift)
        properties = self._impedances(estimate)
        if self.sensitivities:
            properties |= _pressure_and_saturation(self.sensitivities, estimate)
        of_velocity = self._velocity(tile, problem, matched, model, shift, estimate, images[0])
        return ElasticFields(of_velocity, properties)

    @property
    def _scale_errors(self) -> Array:
        fading = self.stacks[0].registered.fading
        return np.hypot(np.float32(self.scale.relative_error), fading.scale_error)

    def _estimator(
        self,
        tile: Tile,
        problem: ElasticProblem,
        matched: Sequence[MatchedStack],
        model: Fields,
        shift: Array,
    ) -> Estimate:
        # A smooth strain of the overburden is a change of its frame.
        smooth = (
            problem.background
            * problem.gate
            / np.float32(max(self.rock.frame_ratio, LEAST_FRAME_RATIO))
        )
        with_background = {"frame": model["frame"] - smooth, "fluid": model["fluid"]}
        on_base = {name: warp(x, [shift], hold=True) for name, x in with_background.items()}
        usual_precision = sum(x.whitened.precision * x.response.noise.floor for x in matched)
        errors = ElasticErrors(
            rock=self.rock,
            model=on_base,
            period=matched[0].response.period,
            information=problem.information,
            loudness=1 / np.sqrt(usual_precision / len(matched) + np.float32(0.01)),
            scale_errors=self._scale_errors,
            ratio_error=self.ratio_error,
            lag_error=self.scale.lag_error,
        )
        gate = self.stacks[0].registered.gate_on_base(tile, shift.shape[-1])
        inside = True if gate is None else gate
        return lambda mixture: (mixture.of(on_base) * inside, errors.of(mixture) * inside)

    def _impedances(self, estimate: Estimate) -> dict[str, Array]:
        fields = {}
        for name, of_error, mixture in (
            ("p_impedance", "p_uncertainty", self.rock.p_impedance),
            ("s_impedance", "s_uncertainty", self.rock.s_impedance),
            ("vp_over_vs", "ratio_uncertainty", self.rock.vp_over_vs),
        ):
            logarithm, fields[of_error] = estimate(mixture)
            fields[name] = np.expm1(logarithm)
        return fields

    def _velocity(
        self,
        tile: Tile,
        problem: ElasticProblem,
        matched: Sequence[MatchedStack],
        model: Fields,
        shift: Array,
        estimate: Estimate,
        near_monitor: Array,
    ) -> ChangeFields:
        """Describe the change of Vp, so that it has the anomalies and the report of one stack."""
        logarithm, error = estimate(self.rock.vp)
        change, near, period = np.expm1(logarithm), matched[0], matched[0].response.period
        linear = problem.linear_stacks(model)
        unexplained = [
            unexplained_in(
                tile,
                stack.response,
                residual=at_model.residual * stack.images.overlap,
                difference=stack.whitened.difference,
                variance=stack.whitened.variance,
            )
            for stack, at_model in zip(matched, linear, strict=True)
        ]
        worst = max(unexplained, key=lambda flagged: Flagged.joined([flagged]).share)

        of_delays = np.sum([stack.precision * stack.slope**2 for stack in linear], 0)
        radii = CoarseGrid.of_traces(shift.shape).radii(NOISE_WINDOW, period)
        sensitivity = Sensitivity(
            response=near.response,
            precision=1 / near.whitened.variance,
            delay_information=gaussian_mean(of_delays, radii),
            false_change=false_bed_strain(Rock.of(), -change),
            shape=self.shape,
        )
        found = significance(change, error, sensitivity, near.images.dips)
        bodies = body_parts(
            tile, self.shape, BodyFields(change, error, self._scale_errors), found, period
        )
        is_seen = near.images.overlap * (error > 0)
        synthetic = without_mutes(self._near_synthetic(problem, near, model), near_monitor)
        return ChangeFields(
            change=change,
            uncertainty=error,
            detectable=detectable_change(sensitivity.smallest_limit(), is_seen),
            shift=shift * np.float32(self.dt),
            synthetic=synthetic,
            residual=near_monitor - synthetic,
            findings=TileFindings(bodies, worst),
            unexplained_regions=Flagged.joined([worst]).regions,
            largest_at=self.largest_at,
        )

    def _near_synthetic(self, problem: ElasticProblem, near: MatchedStack, model: Fields) -> Array:
        """Predict the nearest monitor as it was recorded, with neither whitening nor matching."""
        stack, registered = problem.stacks[0], self.stacks[0].registered
        vertical = RunningSum().apply(problem.strain(model) + problem.background)
        taps = taps_of(near.response.bed_spectrum, near.response.period)
        reflections = convolve(stack.impedance.of(model), taps)
        predicted = warp(near.images.base, [-(near.static + np.float32(stack.slant) * vertical)])
        predicted += warp(reflections, [-(near.static + np.float32(stack.slant - 1) * vertical)])
        predicted *= near.images.gains * registered.fading.scale
        return registered.matching.restored(predicted, near.images.phase_drift)


def checked_vs_over_vp(values: Array) -> Array:
    """Refuse a ratio that no rock has. Zeros, as in water or in dead traces, are allowed."""
    least, greatest = POSSIBLE_VS_OVER_VP
    usual = float(np.median(values[values != 0])) if values.any() else least
    require(
        least <= usual <= greatest,
        f"Vs/Vp is about {usual:.3g}, but rocks have {least:g} to {greatest:g}; is it Vp/Vs?",
    )
    return np.clip(values, 0, greatest)


def _pressure_and_saturation(sensitivities: Sensitivities, estimate: Estimate) -> dict[str, Array]:
    frame, frame_error = estimate(Mixture(frame=1.0, fluid=0.0))
    fluid, fluid_error = estimate(Mixture(frame=0.0, fluid=1.0))
    pressure, slope = sensitivities.pressure(frame)
    return {
        "pressure": pressure,
        "pressure_uncertainty": frame_error * np.abs(slope),
        "saturation": sensitivities.saturation(fluid, pressure),
        "saturation_uncertainty": fluid_error / np.float32(abs(sensitivities.vp_by_saturation)),
    }
