"""What may be wrong with a result, and where. Each program words its own advice."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto

from seisalign.surveys.access import Surveys
from seisalign.surveys.regions import Flagged
from seisalign.surveys.tiles import Window

NAMED_REGIONS = 5


class Kind(Enum):
    AT_BOUND = auto()  # shifts run along the largest that was sought
    BEYOND_BOUND = auto()  # single windows match best beyond it
    UNMATCHED = auto()  # the error of the shift is a fair part of a period
    REVERSED = auto()  # the polarity; the size is the phase in degrees
    OFF_GRID = auto()  # the size is the lateral offset in bins
    OFFSET_DRIFTS = auto()
    UNEXPLAINED = auto()  # a model leaves much of the difference
    SCALE = auto()  # of a wavelet; the size is the factor by which it may be off
    PHASE = auto()  # of a wavelet; the size is its error in degrees
    CAUSAL = auto()  # a wavelet may be of minimum phase


@dataclass(frozen=True)
class Finding:
    """The `size` is a share of the survey, unless its kind says otherwise."""

    kind: Kind
    size: float = 0.0
    regions: tuple[Window, ...] = ()


def findings_of(flagged: Flagged, kind: Kind) -> list[Finding]:
    """Return one finding of this kind if any region is flagged."""
    return [Finding(kind, flagged.share, flagged.regions)] if flagged.share > 0 else []


def worded(
    findings: Iterable[Finding], advice: Mapping[Kind, str], surveys: Surveys, **names: str
) -> tuple[str, ...]:
    """Word the findings that have `advice`, in which {size}, {percent} and {places} are filled in.

    So is any of the further `names`.
    """
    sentences = []
    for finding in findings:
        if finding.kind not in advice:
            continue
        places = "; ".join(map(surveys.describe, finding.regions[:NAMED_REGIONS])) or "all of it"
        if (others := len(finding.regions) - NAMED_REGIONS) > 0:
            places += f"; and {others} smaller {'zones' if others > 1 else 'zone'}"
        percent = float(f"{100 * finding.size:.2g}")
        sentences.append(
            advice[finding.kind].format(
                size=finding.size, percent=f"{percent:g}%", places=places, **names
            )
        )
    return tuple(sentences)
