"""The QC report of `sfavochange`: that of the nearest stack, with the elastic changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from seisalign.change.elastic.result import ElasticFields
from seisalign.change.result import ChangeSummary
from seisalign.formats.quantities import P_IMPEDANCE_CHANGE, S_IMPEDANCE_CHANGE, VP_OVER_VS_CHANGE
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.reports.change import ChangeReport
from seisalign.reports.explorer import Explored
from seisalign.reports.record import Record
from seisalign.reports.views import Pieces
from seisalign.surveys.tiles import Tile

CHANGES = {
    "p_impedance": P_IMPEDANCE_CHANGE,
    "s_impedance": S_IMPEDANCE_CHANGE,
    "vp_over_vs": VP_OVER_VS_CHANGE,
}


@dataclass(frozen=True)
class ElasticReport:
    """`first` is the number of the nearest monitor among the images, and its base follows it."""

    of_nearest: ChangeReport
    first: int
    sample_bytes = 2 * ChangeReport.sample_bytes

    @staticmethod
    def of_stacks(volumes: Sequence[Volume], nearest: int) -> "ElasticReport":
        first = 2 * nearest
        of_nearest = ChangeReport.of(volumes[first], volumes[first + 1])
        return ElasticReport(replace(of_nearest, others=list(CHANGES.values())), first)

    def collect(self, tile: Tile, found: ElasticFields, *images: Array) -> tuple[Pieces, Explored]:
        monitor, base = images[self.first : self.first + 2]
        changes = [found.properties[name] for name in CHANGES]
        return self.of_nearest.collect(tile, found.of_velocity, monitor, base, *changes)

    def write(
        self,
        path: str,
        record: Record,
        found: ChangeSummary,
        tiles: Sequence[tuple[Pieces, Explored]],
    ) -> None:
        self.of_nearest.write(path, record, found, tiles)
