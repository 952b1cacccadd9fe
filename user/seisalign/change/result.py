"""The result of `velocity_change`, and the sentences that say what may be wrong with it."""

from dataclasses import dataclass

from seisalign.change.anomalies import Anomaly
from seisalign.dsp.wavelets import Wavelet
from seisalign.kernels.arrays import Array
from seisalign.surveys.findings import Kind
from seisalign.surveys.tiles import Window

CHANGE_ADVICE = {
    Kind.SCALE: "neither the delays nor a well give the scale of the wavelet, so the change may be "
    "too large or too small by a factor of {size:.1f} or more; give wavelet=",
    Kind.PHASE: "the phase of the wavelet is uncertain by {size:.0f} degrees, so beds may be "
    "misplaced or have the wrong sign; give wavelet=",
    Kind.CAUSAL: "the wavelet may be of minimum phase, whose lag the surveys do not show, so beds "
    "may lie half a period too early or too late; give wavelet=",
    Kind.AT_BOUND: "{percent} of the delays are as large as any that is sought, so the change "
    "there may be too small",
    Kind.BEYOND_BOUND: "parts of the surveys match best at a longer delay than is sought; "
    "remove it with sfequalize",
    Kind.UNMATCHED: "{percent} of the survey has no convincing match, so the change may be wrong "
    "within {places}",
    Kind.UNEXPLAINED: "the model leaves much of the difference unexplained, so the change may be "
    "wrong within {places}",
}


@dataclass(frozen=True)
class ChangeSummary:
    """The attributes of a `VelocityChange` that hold for the whole survey."""

    wavelet: Wavelet
    polarity: int
    scale_error: float
    has_multiples: bool
    anomalies: tuple[Anomaly, ...]
    unexplained_regions: tuple[Window, ...]
    largest_at: tuple[int, ...]
    largest_time: int
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class VelocityChange(ChangeSummary):
    """The result of `velocity_change`. Times are in the unit of its `dt`.

    Attributes
    ----------
    change, uncertainty : (v1 - v0) / v0 on the times of the base, and one standard error of it
    detectable : the smallest change that would be an anomaly, in a bed a quarter of a period thick
        and about 15 traces wide; a thicker or a wider body may be weaker
    shift : as in `Registration`, from this model
    synthetic, residual : the monitor that the model predicts, and the real one minus that
    wavelet : that of the base, as given or as estimated; its scale is that at the largest change
    polarity : 1 if a rise in impedance is a peak, else -1
    scale_error : the share by which the wavelet's scale and phase may misstate a bed; zero if given
    has_multiples : whether the model has the multiples and the transmission losses of the change
    anomalies : the bodies of significant change, with the largest delay first
    unexplained_regions : the boxes in which much of the difference is left, from the largest
    largest_at : the index of a trace at which the shifts change most
    largest_time : the sample at which the registered surveys differ most, near `largest_at`
    warnings : sentences that say why the result may be wrong; none for a good pair
    """

    change: Array
    uncertainty: Array
    detectable: Array
    shift: Array
    synthetic: Array
    residual: Array
