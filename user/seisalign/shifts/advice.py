"""The sentences in which `register` and `cyclic_search` say what may be wrong with their shifts."""

from seisalign.surveys.findings import Kind

_REBIN = (
    "of a bin off the base; the shifts allow for that, but the registered monitor does not, so "
    "check its coordinates and use sfrebin"
)
SHIFT_ADVICE = {
    Kind.AT_BOUND: "{size:.1%} of the picks run along {bound}, so the shifts there may be larger; "
    "raise it",
    Kind.BEYOND_BOUND: "parts of the surveys match best beyond {bound}; raise it",
    Kind.UNMATCHED: "{percent} of the survey has no convincing match, so the shifts may be wrong "
    "within {places}",
    Kind.REVERSED: "the monitor has reversed polarity (a phase of {size:.0f} degrees), which it "
    "keeps",
    Kind.OFF_GRID: "the monitor lies {size:.2f} " + _REBIN,
    Kind.OFFSET_DRIFTS: "the monitor lies a varying part " + _REBIN,
}
