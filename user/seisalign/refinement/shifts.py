"""The parts of a shift (eq. 4). All are in samples."""

from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.threads import each
from seisalign.refinement.cells import Cells


@dataclass(frozen=True)
class Shifts:
    """`smooth` is (component, cells...), with components from time outward.

    The other parts add to the time shift, and are None where there are none. `edges` lies on the
    cells of single traces, and `statics` has one value for each trace, on a last axis of one.
    """

    smooth: Array
    edges: Array | None = None
    statics: Array | None = None

    def rows(self, cells: Cells, rows: slice) -> list[Array]:
        """Each component at every sample of some rows."""
        fields = [cells.expand_rows(component, rows) for component in self.smooth]
        if self.edges is not None:
            fields[0] += cells.by_trace.expand_rows(self.edges, rows)
        if self.statics is not None:
            fields[0] += self.statics[rows]
        return fields

    def expanded(self, cells: Cells) -> Array:
        """(component, samples...)."""
        out = np.empty((len(self.smooth), *cells.size), np.float32)

        def fill(rows: slice) -> None:
            for component, field in zip(out, self.rows(cells, rows), strict=True):
                component[rows] = field

        each(fill, cells.slabs())
        return out

    def by_trace(self, cells: Cells) -> Array:
        """The time shift without the statics, on the cells of single traces."""
        smooth = cells.to_traces(self.smooth[0])
        return smooth if self.edges is None else smooth + self.edges
