"""Take a change of velocity that was found in time back to the depths of its surveys."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from seisalign.change.result import ChangeSummary
from seisalign.change.tile import ChangeFields
from seisalign.core.gates import gate_mask
from seisalign.dsp.depth import TimeDepth
from seisalign.dsp.in_time import Stretching
from seisalign.kernels.arrays import Array
from seisalign.kernels.mutes import without_mutes
from seisalign.surveys.tiles import Tile

Summary = TypeVar("Summary", bound=ChangeSummary)


def fields_in_depth(
    stretching: Stretching,
    gate_ends: Array | None,
    fields: ChangeFields,
    tile: Tile,
    relation: TimeDepth,
    monitor: Array,
    base: Array,
) -> ChangeFields:
    """Convert the fields of a tile. The ends of any gate are in samples of depth."""
    in_gate = True if gate_ends is None else gate_mask(gate_ends[:, *tile.outer], base.shape[-1])
    synthetic = without_mutes(relation.image_in_depth(fields.synthetic), monitor)
    shift = relation.shift_in_depth(fields.shift / np.float32(stretching.dt))
    *trace, time = fields.largest_at
    bodies = [part.in_depth(stretching) for part in fields.findings.bodies]
    return ChangeFields(
        change=relation.field_in_depth(fields.change) * in_gate,
        uncertainty=relation.field_in_depth(fields.uncertainty) * in_gate,
        detectable=np.where(in_gate, relation.field_in_depth(fields.detectable), np.float32(1)),
        shift=shift * np.float32(stretching.dz),
        synthetic=synthetic,
        residual=monitor - synthetic,
        findings=fields.findings._replace(bodies=bodies),
        unexplained_regions=tuple(map(stretching.region_in_depth, fields.unexplained_regions)),
        largest_at=(*trace, stretching.depth_sample(trace, time)),
    )


def summary_in_depth(stretching: Stretching, summary: Summary) -> Summary:
    """Convert its places. The anomalies are already in depth, since their parts were."""
    return replace(
        summary,
        unexplained_regions=tuple(map(stretching.region_in_depth, summary.unexplained_regions)),
        largest_time=stretching.depth_sample(summary.largest_at, summary.largest_time),
    )
