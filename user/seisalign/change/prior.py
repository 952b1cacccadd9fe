"""What is expected of a change: that it is confined to a few beds, which follow the layers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from seisalign.change.forward import STATIC_SAMPLES
from seisalign.change.operators import PlaneWaveDestruction, TimeDifference
from seisalign.change.problem import StrainProblem
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.windows import Radius
from seisalign.inverse.norms import OneSided, Sparsity
from seisalign.inverse.operators import Identity, Operator
from seisalign.inverse.terms import Penalty, Terms
from seisalign.kernels.arrays import Array, floats, ramp


class SparsePrior(NamedTuple):
    """The settings of a `Sparsity`, in units of the strain that one trace can just detect."""

    strength: float
    power: float
    floor: float
    window: Radius


# These hold for traces with USUAL_PERIOD samples in a period.
USUAL_PERIOD = 9.0
# Most of the rock is unchanged. A stronger prior quiets it more, but thins a thick bed.
FEW_BEDS = SparsePrior(strength=0.04, power=0.2, floor=0.015, window=Radius(1.5, 0.1))
# A bed has a sharp top and a sharp base.
BLOCKY_BEDS = SparsePrior(strength=0.17, power=0.35, floor=0.015, window=Radius(1.5, 0))
# A bed goes on along the layers, but its front may be sharp.
CONTINUOUS_BEDS = SparsePrior(strength=0.5, power=0.7, floor=0.05, window=Radius(1, 0.1))

# In a volume more neighbours hold each trace, and so these shares of the strengths are enough.
SHARE_IN_VOLUME, CONTINUITY_IN_VOLUME = 0.65, 0.4
COHERENCE_POWER = 0.5  # by which they also fall there, since coherent noise has no specks to remove

# Only gas changes a few periods of rock by several percent, and all its beds have one sign. A bed
# of the other sign among them is expected to be no stronger than pressure or water makes it.
GAS_STRAINS = 0.02, 0.05  # between which the mean strain comes to count as that of gas
OPPOSED_STRAIN = 0.02


def gas_prior(problem: StrainProblem) -> Terms:
    """Return a penalty on beds that oppose a strong delay, if the change makes multiples.

    Within a plume, a multiple could else be traded for a bed of the other sign.
    """
    if not problem.response.rock.makes_multiples:
        return {}
    least, sure = GAS_STRAINS
    is_gas = ramp((np.abs(problem.mean_strain) - least) / (sure - least))
    precision = np.sign(problem.mean_strain) * is_gas / np.float32(OPPOSED_STRAIN**2)
    return {"one sign": Penalty("strain", Identity(), OneSided(precision))}


@dataclass(frozen=True)
class Beds:
    """What the sparse priors need to know of a field of beds.

    Attributes
    ----------
    unit : the step of the field that one trace can just detect
    mean : the field from which the beds depart
    trace_weights : for each trace, from one if it has the usual noise to little if it is dead
    coherence : over how many traces the noise lasts
    least_floor : the least floor of the priors, in that unit
    sparseness, continuity : factors on the strengths within a trace, and across traces
    companion : another field whose beds and edges this one is likely to share
    """

    unit: float
    period: float
    mean: Array
    dips: Sequence[Array]
    trace_weights: Array
    coherence: float
    least_floor: float
    sparseness: float = 1.0
    continuity: float = 1.0
    companion: Array | None = None

    def penalties(self, unknown: str) -> Terms:
        """Return the sparse penalties on an unknown less its mean (eq. 20).

        The first two are weaker in a dead or noisy trace, so that the beds beside it go on.
        """
        in_trace, across = self.sparseness * self.trace_weights, self.continuity
        if self.mean.ndim == 3:
            for_coherence = self.coherence**-COHERENCE_POWER
            in_trace = in_trace * SHARE_IN_VOLUME * for_coherence
            across = across * CONTINUITY_IN_VOLUME * for_coherence
        a_sample = USUAL_PERIOD / self.period  # a bed has more samples at a finer interval

        penalty = partial(self._penalty, unknown)
        terms = {
            "few beds": penalty(Identity(), FEW_BEDS, in_trace * a_sample),
            "blocky beds": penalty(TimeDifference(), BLOCKY_BEDS, in_trace * a_sample**0.5),
        }
        for axis, dips in enumerate(self.dips):
            along_layers = PlaneWaveDestruction(dips, axis)
            terms[f"continuity {axis}"] = penalty(along_layers, CONTINUOUS_BEDS, across * a_sample)
        return terms

    def _penalty(
        self, unknown: str, operator: Operator, prior: SparsePrior, share: float | Array
    ) -> Penalty:
        below_statics = np.arange(self.mean.shape[-1]) >= STATIC_SAMPLES
        norm = Sparsity(
            strength=floats(prior.strength * below_statics) * floats(share),
            power=prior.power,
            floor=max(prior.floor, self.least_floor),
            unit=self.unit,
            radii=CoarseGrid.of_traces(self.mean.shape).radii(prior.window, self.period),
            halved_axes=len(self.dips),
            beside=None if self.companion is None else operator.apply(self.companion),
        )
        return Penalty(unknown, operator, norm, mean=self.mean)


def bed_prior(problem: StrainProblem) -> Terms:
    """Return the sparse penalties on the strain less its background."""
    beds = Beds(
        unit=problem.response.detectable_strain,
        period=problem.response.period,
        mean=problem.background,
        dips=problem.dips,
        trace_weights=problem.trace_weights,
        coherence=problem.response.noise.coherence,
        least_floor=problem.least_floor,
    )
    return beds.penalties("strain")
