"""The QC report of `sfpsregister`."""

from collections.abc import Sequence

import numpy as np

from seisalign.dsp.phase import rotate_phase
from seisalign.dsp.spectra import balanced
from seisalign.formats.quantities import AMPLITUDE, AVERAGE_VP_OVER_VS, VP_OVER_VS
from seisalign.kernels.arrays import Array, floats
from seisalign.reports.explorer import Explored, about_median
from seisalign.reports.pages import Section
from seisalign.reports.record import Record
from seisalign.reports.report import Report, flickering, laid_over
from seisalign.reports.views import Pieces
from seisalign.shifts.converted.register import ConversionFields, ConversionSummary
from seisalign.surveys.tiles import Tile

STRIPS = 10  # across the survey, of PP and PS in turn


class ConversionReport(Report):
    def collect(
        self, tile: Tile, found: ConversionFields, ps: Array, pp: Array, *_: Array
    ) -> tuple[Pieces, Explored]:
        early, late = (
            balanced(x, pp.shape[-1] / 8)
            for x in (pp, rotate_phase(found.registered, -found.phase))
        )
        places = zip(np.ogrid[tile.outer], self.views.shape, strict=False)
        strips = sum(index * STRIPS // n for index, n in places) % 2
        fields = {VP_OVER_VS: found.vpvs, AVERAGE_VP_OVER_VS: found.average}
        overlays = laid_over(fields | {self.shift.error: found.uncertainty})
        images = {overlay.quantity.name: values for overlay, values in overlays.items()}
        images["Interleaved"] = floats(np.where(np.expand_dims(strips, -1), late, early))
        surveys = flickering({"PP": early, "PS, on PP times": late})
        explored = self.explored(tile, found.largest_at, (), surveys, overlays)
        return self.views.cut(tile, images, {}), explored

    def write(
        self,
        path: str,
        record: Record,
        found: ConversionSummary,
        tiles: Sequence[tuple[Pieces, Explored]],
    ) -> None:
        views, (pieces, explored) = self.views, zip(*tiles, strict=True)
        images = views.joined(pieces)[0]
        both = views.panel(images["Interleaved"], "PP and PS in turn", AMPLITUDE)
        fields, error = [], self.shift.error
        for ratio, title in (VP_OVER_VS, "Interval ratio"), (AVERAGE_VP_OVER_VS, "Average ratio"):
            median, high = about_median(np.concatenate(images[ratio.name], axis=None))
            low = 2 * median - high
            fields.append(views.panel(images[ratio.name], title, ratio, low=low, high=high))
        fields.append(views.panel(images[error.name], "One standard error of the shift", error))
        text = "Strips of PP, and of PS on PP times and with the PP phase. Events should run on."
        sections = [
            Section("Interleaved", f"{record.told} {text}{views.remark}", [both], 1, 0.6),
            Section("Vp/Vs and errors", "", fields),
        ]
        title = f"Registration of {self.monitor} to {self.base}"
        self.page(path, title, record, sections, explored, found.unmatched_regions)
