"""The rough PS time of a whole survey, and whether the images match well enough to go on."""

from dataclasses import replace

import numpy as np

from seisalign.core.errors import require
from seisalign.kernels.arrays import Array, floats
from seisalign.shifts.converted.clocks import Clocks, EventTies
from seisalign.shifts.converted.groups import Group, smooth_times
from seisalign.shifts.converted.search import Band, Guide, Search
from seisalign.shifts.converted.squeezed import Squeezer
from seisalign.surveys.access import Surveys
from seisalign.surveys.sampling import sample_traces

USUAL_VPVS = 1.4, 8.0  # from hard rock to the mud under a sea floor
START_ERROR = 0.25  # of a given start, as a share of the time
TIE_ERROR = 0.1  # PS periods
GUIDE_PERIODS = 4  # between the PP times at which a given start guides the search
# These are over what a search gains on unrelated images. Less is refused, and then doubted.
LEAST_GAIN, CLEAR_GAIN = 1.15, 1.5


def rough_times(
    surveys: Surveys,
    clocks: Clocks,
    vpvs: tuple[float, float],
    ties: EventTies,
    start: Array | None,
) -> Squeezer:
    """Search within bounds on Vp/Vs. A `start` for each trace may also be a third survey."""
    *lateral, ps_length = surveys.shapes[0]
    pp_length = surveys.shapes[1][-1]
    ps_band, pp_band = map(Band.of, sample_traces(surveys.traces, surveys.shapes[1])[:2])

    def search_within(bounds: tuple[float, float]) -> Search:
        return Search(
            ps=ps_band,
            pp=pp_band,
            ps_length=ps_length,
            pp_length=pp_length,
            slopes=tuple(clocks.slope(bounds)),
            first=tuple(np.sort(clocks.first(bounds))),
        )

    search = search_within(vpvs)

    def read(numbers: Array) -> Group:
        ps, pp, *ratios = surveys.traces(numbers)
        if start is not None:
            ratios = [start.reshape(-1, pp_length)[numbers] if start.ndim > 1 else start[None]]
        guides = _guides_of_ties(search, ties, numbers)
        if ratios:
            guides += _guides_of_start(search, clocks, ratios[0].mean(0))
        return Group(ps, pp, guides)

    def read_unrelated(numbers: Array) -> Group:
        group = read(numbers)
        return group._replace(ps=floats(np.flip(group.ps)))

    times = smooth_times(search, lateral, read)
    if len(ties.pp):  # the user vouches for the match
        return Squeezer(search, times)

    chance_gain = smooth_times(search, lateral, read_unrelated, most_groups=2).gain
    if vpvs[0] > USUAL_VPVS[0] or vpvs[1] < USUAL_VPVS[1]:
        wide = smooth_times(search_within(USUAL_VPVS), lateral, read)
        slopes = np.quantile(np.diff(wide.times) / search.knot_step, [0.05, 0.95])
        low, high = 2 * slopes * clocks.ps_dt / clocks.dt - 1
        require(
            wide.gain < max(LEAST_GAIN * times.gain, CLEAR_GAIN * chance_gain),
            f"the images match far better with a Vp/Vs of {low:.1f} to {high:.1f}; "
            "widen vpvsmin= and vpvsmax=",
        )
    if times.gain < CLEAR_GAIN * chance_gain:
        require(
            ps_band.period * clocks.ps_dt > pp_band.period * clocks.dt,
            "the PS image has the higher band and no clear match; are PP and PS exchanged?",
        )
        require(
            times.gain > LEAST_GAIN * chance_gain,
            "the images match no better than unrelated ones; check them, or give ties=",
        )
        times = replace(times, spread=np.hypot(times.spread, np.float32(ps_band.period)))
    return Squeezer(search, times)


def _guides_of_ties(search: Search, ties: EventTies, numbers: Array) -> list[Guide]:
    """Average each tie over those of these traces that have it."""
    guides = []
    for pp_horizon, ps_horizon in zip(ties.pp, ties.ps, strict=True):
        pp, ps = pp_horizon.ravel()[numbers], ps_horizon.ravel()[numbers]
        if (is_known := np.isfinite(pp + ps)).any():
            guides.append(
                Guide(pp[is_known].mean(), ps[is_known].mean(), TIE_ERROR * search.ps.period)
            )
    return guides


def _guides_of_start(search: Search, clocks: Clocks, vpvs: Array) -> list[Guide]:
    require(vpvs.min() >= 1, f"the start has a Vp/Vs of {vpvs.min():g}, which is under 1")
    times = clocks.first(vpvs[0]) + np.cumsum(clocks.slope(vpvs))
    errors = START_ERROR * (times + clocks.ps_t0 / clocks.ps_dt) + search.ps.period
    samples = range(0, search.pp_length, round(GUIDE_PERIODS * search.pp.period))
    return [Guide(sample, times[sample], errors[sample]) for sample in samples]
