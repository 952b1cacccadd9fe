"""What is expected of a change: that it is confined to a few beds, which follow the layers."""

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


def bed_prior(problem: StrainProblem) -> Terms:
    """Return the sparse penalties on the strain less its smooth background (eq. 20).

    The first two are weaker in a dead or noisy trace, so that the beds beside it go on.
    """
    response, shape = problem.response, problem.background.shape
    below_statics = np.arange(shape[-1]) >= STATIC_SAMPLES

    def penalty(operator: Operator, prior: SparsePrior, share: float | Array) -> Penalty:
        norm = Sparsity(
            strength=floats(prior.strength * below_statics) * floats(share),
            power=prior.power,
            floor=max(prior.floor, problem.least_floor),
            unit=response.detectable_strain,
            radii=CoarseGrid.of_traces(shape).radii(prior.window, response.period),
            halved_axes=len(problem.dips),
        )
        return Penalty("strain", operator, norm, mean=problem.background)

    in_trace, across = problem.trace_weights, 1.0
    if len(shape) == 3:
        for_coherence = response.noise.coherence**-COHERENCE_POWER
        in_trace = in_trace * SHARE_IN_VOLUME * for_coherence
        across = CONTINUITY_IN_VOLUME * for_coherence
    a_sample = USUAL_PERIOD / response.period  # a bed has more samples at a finer interval

    terms = {
        "few beds": penalty(Identity(), FEW_BEDS, in_trace * a_sample),
        "blocky beds": penalty(TimeDifference(), BLOCKY_BEDS, in_trace * a_sample**0.5),
    }
    for axis, dips in enumerate(problem.dips):
        along_layers = PlaneWaveDestruction(dips, axis)
        terms[f"continuity {axis}"] = penalty(along_layers, CONTINUOUS_BEDS, across * a_sample)
    return terms
