"""Trial inversions of the largest change in one section, by which responses are compared."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from seisalign.change.fit import StrainSolver, initial_model, trial_fit
from seisalign.change.matched import MatchedImages
from seisalign.change.problem import StrainProblem, WhitenedImages, pose_strain_problem
from seisalign.change.response import Response
from seisalign.inverse.gauss_newton import Solution
from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.threads import each
from seisalign.surveys.tiles import Window

Factor = complex | Array  # multiplies the spectrum of a wavelet

NOTABLE_LOSS = 0.1  # of transmission; one layer of gas loses less, and its multiples hardly show
STRONGEST_TRACES = 0.1  # the share of the traces of a box in which that loss is taken


@dataclass(frozen=True)
class Trials:
    """The `problem` of a section, and a `start` for the `box` about its largest change, if any."""

    solve: StrainSolver
    problem: StrainProblem
    start: Array
    box: Window | None

    @staticmethod
    def of(solve: StrainSolver, response: Response, section: MatchedImages) -> "Trials":
        response = response.with_multiples(False)
        tile = pose_strain_problem(response, section, WhitenedImages.of(response, section))
        strain, boxes = initial_model(solve, tile)
        if not boxes:
            return Trials(solve, tile.problem, strain, None)
        # The boxes about smaller changes hold little but chance.
        box = max(boxes, key=lambda box: np.sum((strain - tile.problem.background)[box] ** 2))
        strain[box] = tile.start[box]  # so that no wavelet has the advantage of its own beds
        return Trials(solve, tile.problem, strain, box)

    def objectives(self, factors: Iterable[Factor], multiples: bool = False) -> Array:
        """Return the least objective for each of some factors on the wavelet."""
        if self.box is None:
            return np.zeros(len(list(factors)))
        return np.array(each(lambda factor: self._fit(factor, multiples).value, list(factors)))

    def is_strong(self, factor: Factor) -> bool:
        """Whether the change that this wavelet gives would make multiples that can be seen."""
        if self.box is None:
            return False
        strain = self._fit(factor, multiples=False).model["strain"]
        losses = self.problem.response.rock.transmission_loss(strain)[..., -1]
        return bool(np.quantile(losses, 1 - STRONGEST_TRACES) > NOTABLE_LOSS)

    def to_the_end(self) -> "Trials":
        """Extend the box to the end of the traces, where the multiples and the shadow lie."""
        if self.box is None:
            return self
        *traces, times = self.box
        return replace(self, box=(*traces, slice(times.start, self.start.shape[-1])))

    def _fit(self, factor: Factor, multiples: bool) -> Solution:
        problem = self.problem.with_wavelet_times(factor).with_multiples(multiples)
        return trial_fit(self.solve, problem, self.start, self.box or ())
