"""The result of `elastic_change`."""

from collections.abc import Mapping
from dataclasses import dataclass

from seisalign.change.anomalies import Anomaly
from seisalign.change.result import ChangeSummary
from seisalign.change.tile import ChangeFields
from seisalign.dsp.wavelets import Wavelet
from seisalign.kernels.arrays import Array


@dataclass(frozen=True)
class ElasticFields:
    """The arrays of one tile.

    Attributes
    ----------
    of_velocity : the change of Vp in the form that `velocity_change` has, for the nearest stack
    properties : the other arrays of an `ElasticChange`, by their names there
    """

    of_velocity: ChangeFields
    properties: Mapping[str, Array]


@dataclass(frozen=True)
class ElasticSummary(ChangeSummary):
    """What holds for the whole survey. Its `wavelet` is that of the nearest stack."""

    wavelets: tuple[Wavelet, ...]


@dataclass(frozen=True)
class ElasticChange:
    """The result of `elastic_change`. Each array lies on the times of the base.

    Attributes
    ----------
    p_impedance, s_impedance, vp_over_vs : (monitor - base) / base of each
    p_uncertainty, s_uncertainty, ratio_uncertainty : one standard error of each of those
    pressure, saturation : their changes, in the units of the sensitivities; None without those
    pressure_uncertainty, saturation_uncertainty : one standard error of each of those, or None
    shift : the vertical time shift, in the unit of `dt`
    wavelets : those of the base, as given or as estimated, in the order of the angles
    scale_error : the share by which their scale and phase may misstate a bed; zero if given
    anomalies : the bodies in which Vp has changed significantly, with the largest delay first
    warnings : sentences that say why the result may be wrong; none for good stacks
    """

    p_impedance: Array
    s_impedance: Array
    vp_over_vs: Array
    p_uncertainty: Array
    s_uncertainty: Array
    ratio_uncertainty: Array
    pressure: Array | None
    saturation: Array | None
    pressure_uncertainty: Array | None
    saturation_uncertainty: Array | None
    shift: Array
    wavelets: tuple[Wavelet, ...]
    scale_error: float
    anomalies: tuple[Anomaly, ...]
    warnings: tuple[str, ...]
