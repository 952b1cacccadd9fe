"""Measure and remove the misalignment between seismic images.

The names here are the public library. Arrays have time on their last axis, and shifts follow
base(x) = monitor(x + u(x)). Each name is imported on first use, since a pipe starts many programs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "InputError": "errors",
    "local_ratio": "similarity",
    "local_similarity": "similarity",
    "apply_shift": "warping",
    "apply_displacement": "warping",
    "stretch_scan": "timelapse.scan",
    "pick_scan": "timelapse.pick",
    "register": "timelapse.register",
    "Registration": "timelapse.register",
    "time_strain": "timelapse.velocity",
    "velocity_ratio": "timelapse.velocity",
    "velocity_change": "inversion.change",
    "VelocityChange": "inversion.change",
    "Wavelet": "inversion.wavelets",
    "Anomaly": "inversion.anomalies",
    "tie_well": "inversion.welltie",
    "WellTie": "inversion.welltie",
    "gate_map": "timelapse.gates",
    "read": "formats.arrays",
    "write": "formats.arrays",
    "register_converted": "converted.register",
    "Conversion": "converted.register",
    "equalize": "timelapse.equalize",
    "Equalization": "timelapse.equalize",
    "rebin": "timelapse.rebin",
    "register_vintages": "timelapse.vintages",
    "gate_mean": "timelapse.gates",
    "rms_difference": "timelapse.repeatability",
    "flatten_gathers": "stacking.flatten",
    "Flattening": "stacking.flatten",
    "nrms": "timelapse.repeatability",
    "predictability": "timelapse.repeatability",
    "local_correlation": "displacement.correlation",
    "correlation_peaks": "displacement.correlation",
    "local_whiten": "displacement.whitening",
    "cyclic_search": "displacement.vectors",
    "Displacement": "displacement.vectors",
    "sliding_correlation": "similarity",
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
    from seisalign.converted.register import Conversion as Conversion
    from seisalign.converted.register import register_converted as register_converted
    from seisalign.displacement.correlation import correlation_peaks as correlation_peaks
    from seisalign.displacement.correlation import local_correlation as local_correlation
    from seisalign.displacement.vectors import Displacement as Displacement
    from seisalign.displacement.vectors import cyclic_search as cyclic_search
    from seisalign.displacement.whitening import local_whiten as local_whiten
    from seisalign.errors import InputError as InputError
    from seisalign.formats.arrays import read as read
    from seisalign.formats.arrays import write as write
    from seisalign.inversion.anomalies import Anomaly as Anomaly
    from seisalign.inversion.change import VelocityChange as VelocityChange
    from seisalign.inversion.change import velocity_change as velocity_change
    from seisalign.inversion.wavelets import Wavelet as Wavelet
    from seisalign.inversion.welltie import WellTie as WellTie
    from seisalign.inversion.welltie import tie_well as tie_well
    from seisalign.mistie.correction import correct_mistie as correct_mistie
    from seisalign.mistie.inversion import Corrections as Corrections
    from seisalign.mistie.inversion import solve_misties as solve_misties
    from seisalign.mistie.ties import Line as Line
    from seisalign.mistie.ties import Ties as Ties
    from seisalign.mistie.ties import measure_ties as measure_ties
    from seisalign.similarity import local_ratio as local_ratio
    from seisalign.similarity import local_similarity as local_similarity
    from seisalign.similarity import sliding_correlation as sliding_correlation
    from seisalign.stacking.flatten import Flattening as Flattening
    from seisalign.stacking.flatten import flatten_gathers as flatten_gathers
    from seisalign.stacking.snr import stack_snr as stack_snr
    from seisalign.stacking.stack import Stack as Stack
    from seisalign.stacking.stack import stack_gathers as stack_gathers
    from seisalign.timelapse.equalize import Equalization as Equalization
    from seisalign.timelapse.equalize import equalize as equalize
    from seisalign.timelapse.gates import gate_map as gate_map
    from seisalign.timelapse.gates import gate_mean as gate_mean
    from seisalign.timelapse.pick import pick_scan as pick_scan
    from seisalign.timelapse.rebin import rebin as rebin
    from seisalign.timelapse.register import Registration as Registration
    from seisalign.timelapse.register import register as register
    from seisalign.timelapse.repeatability import nrms as nrms
    from seisalign.timelapse.repeatability import predictability as predictability
    from seisalign.timelapse.repeatability import rms_difference as rms_difference
    from seisalign.timelapse.scan import stretch_scan as stretch_scan
    from seisalign.timelapse.velocity import time_strain as time_strain
    from seisalign.timelapse.velocity import velocity_ratio as velocity_ratio
    from seisalign.timelapse.vintages import register_vintages as register_vintages
    from seisalign.warping import apply_displacement as apply_displacement
    from seisalign.warping import apply_shift as apply_shift
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'seisalign' has no attribute {name!r}")
        return getattr(import_module(f"seisalign.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
