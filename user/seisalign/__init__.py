"""Measure and remove the misalignment between seismic images.

The names here are the public library. Arrays have time on their last axis, and shifts follow
base(x) = monitor(x + u(x)). Each name is imported on first use, since a pipe starts many programs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "InputError": "core.errors",
    "local_ratio": "similarity.local",
    "local_similarity": "similarity.local",
    "apply_shift": "dsp.warping",
    "apply_displacement": "dsp.warping",
    "stretch_scan": "similarity.scan",
    "pick_scan": "similarity.pick",
    "register": "shifts.register",
    "Registration": "shifts.register",
    "time_strain": "similarity.velocity",
    "velocity_ratio": "similarity.velocity",
    "velocity_change": "change.velocity",
    "VelocityChange": "change.velocity",
    "Wavelet": "dsp.wavelets",
    "Anomaly": "change.anomalies",
    "tie_well": "change.welltie",
    "WellTie": "change.welltie",
    "gate_map": "core.gates",
    "read": "formats.arrays",
    "write": "formats.arrays",
    "register_converted": "shifts.converted.register",
    "Conversion": "shifts.converted.register",
    "equalize": "shifts.equalize",
    "Equalization": "shifts.equalize",
    "rebin": "matching.rebin",
    "register_vintages": "shifts.vintages",
    "gate_mean": "core.gates",
    "rms_difference": "matching.repeatability",
    "flatten_gathers": "shifts.flatten",
    "Flattening": "shifts.flatten",
    "nrms": "matching.repeatability",
    "predictability": "matching.repeatability",
    "local_correlation": "displacement.correlation",
    "correlation_peaks": "displacement.correlation",
    "local_whiten": "displacement.whitening",
    "cyclic_search": "shifts.vectors",
    "Displacement": "shifts.vectors",
    "sliding_correlation": "similarity.local",
    "stack_gathers": "stacking.stack",
    "Stack": "stacking.stack",
    "stack_snr": "stacking.snr",
    "measure_ties": "mistie.ties",
    "Line": "mistie.ties",
    "Ties": "mistie.ties",
    "solve_misties": "mistie.inversion",
    "Corrections": "mistie.inversion",
    "correct_mistie": "mistie.correction",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from seisalign.change.anomalies import Anomaly as Anomaly
    from seisalign.change.velocity import VelocityChange as VelocityChange
    from seisalign.change.velocity import velocity_change as velocity_change
    from seisalign.change.welltie import WellTie as WellTie
    from seisalign.change.welltie import tie_well as tie_well
    from seisalign.core.errors import InputError as InputError
    from seisalign.core.gates import gate_map as gate_map
    from seisalign.core.gates import gate_mean as gate_mean
    from seisalign.displacement.correlation import correlation_peaks as correlation_peaks
    from seisalign.displacement.correlation import local_correlation as local_correlation
    from seisalign.displacement.whitening import local_whiten as local_whiten
    from seisalign.dsp.warping import apply_displacement as apply_displacement
    from seisalign.dsp.warping import apply_shift as apply_shift
    from seisalign.dsp.wavelets import Wavelet as Wavelet
    from seisalign.formats.arrays import read as read
    from seisalign.formats.arrays import write as write
    from seisalign.matching.rebin import rebin as rebin
    from seisalign.matching.repeatability import nrms as nrms
    from seisalign.matching.repeatability import predictability as predictability
    from seisalign.matching.repeatability import rms_difference as rms_difference
    from seisalign.mistie.correction import correct_mistie as correct_mistie
    from seisalign.mistie.inversion import Corrections as Corrections
    from seisalign.mistie.inversion import solve_misties as solve_misties
    from seisalign.mistie.ties import Line as Line
    from seisalign.mistie.ties import Ties as Ties
    from seisalign.mistie.ties import measure_ties as measure_ties
    from seisalign.shifts.converted.register import Conversion as Conversion
    from seisalign.shifts.converted.register import register_converted as register_converted
    from seisalign.shifts.equalize import Equalization as Equalization
    from seisalign.shifts.equalize import equalize as equalize
    from seisalign.shifts.flatten import Flattening as Flattening
    from seisalign.shifts.flatten import flatten_gathers as flatten_gathers
    from seisalign.shifts.register import Registration as Registration
    from seisalign.shifts.register import register as register
    from seisalign.shifts.vectors import Displacement as Displacement
    from seisalign.shifts.vectors import cyclic_search as cyclic_search
    from seisalign.shifts.vintages import register_vintages as register_vintages
    from seisalign.similarity.local import local_ratio as local_ratio
    from seisalign.similarity.local import local_similarity as local_similarity
    from seisalign.similarity.local import sliding_correlation as sliding_correlation
    from seisalign.similarity.pick import pick_scan as pick_scan
    from seisalign.similarity.scan import stretch_scan as stretch_scan
    from seisalign.similarity.velocity import time_strain as time_strain
    from seisalign.similarity.velocity import velocity_ratio as velocity_ratio
    from seisalign.stacking.snr import stack_snr as stack_snr
    from seisalign.stacking.stack import Stack as Stack
    from seisalign.stacking.stack import stack_gathers as stack_gathers
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'seisalign' has no attribute {name!r}")
        return getattr(import_module(f"seisalign.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
