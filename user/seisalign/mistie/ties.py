"""Find where surveys cross, and measure the tie at each crossing."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import positive
from seisalign.core.errors import require, some_names
from seisalign.kernels.arrays import Array
from seisalign.mistie.intersections import Footprint, find_crossings
from seisalign.mistie.measurement import Neighbours, measure_tie
from seisalign.mistie.quantities import QUANTITIES, as_quantities
from seisalign.surveys.access import Surveys, as_surveys

LIKELIEST_CHANCE = 0.01  # a tie that unrelated traces would match more often is left out


@dataclass(frozen=True)
class Line:
    """A stacked line or volume on the map, for `measure_ties`.

    Attributes
    ----------
    traces : array (..., time)
    xy : array (..., 2), the coordinates of each trace, and NaN where it is missing
    dt, t0 : the sample interval and the first time, in milliseconds
    gate : the first and the last time to compare, each a number or one for each trace
    """

    traces: ArrayLike | Surveys
    xy: ArrayLike
    dt: float
    t0: float = 0.0
    gate: Sequence[ArrayLike] | None = None


@dataclass(frozen=True)
class Ties:
    """The result of `measure_ties`: what must be applied to line a to match line b.

    Attributes
    ----------
    line_a, line_b : the names of the two lines at each tie
    shift, scale, phase : in milliseconds, as a factor, and in degrees
    weight : the squared peak of the normalized correlation
    xy : (tie, 2), where each tie lies
    errors : (3, tie), standard errors of shift, scale and phase; NaN for what was not fitted
    warnings : sentences that name what was left out, and why
    """

    line_a: list[str]
    line_b: list[str]
    shift: Array
    scale: Array
    phase: Array
    weight: Array
    xy: Array
    errors: Array
    warnings: tuple[str, ...]


def measure_ties(
    lines: Mapping[str, Line],
    *,
    max_shift: float = 100.0,
    tolerance: float | None = None,
    radius: int = 3,
    fit: Collection[str] = QUANTITIES,
) -> Ties:
    """Measure the misties wherever two of these named lines or volumes meet.

    At each crossing, b(t) = scale * Re[exp(i phase) analytic(a)](t - shift) is fitted in the band
    that both lines share.

    Parameters
    ----------
    max_shift : the largest shift sought, in ms
    tolerance : how near the end of a line must come to another; one trace spacing by default
    radius : of the traces used around a crossing
    fit : which of "shift", "scale" and "phase" to measure

    Examples
    --------
    >>> trace = np.convolve(np.random.default_rng(0).normal(size=300), [-1, 0, 2, 0, -1], "same")
    >>> along, middle = np.arange(9.0), np.full(9, 4.0)
    >>> east = Line(np.tile(trace, (9, 1)), np.column_stack([along, middle]), dt=4)
    >>> north = Line(2 * east.traces, np.column_stack([middle, along]), dt=4, t0=8)
    >>> ties = measure_ties({"east": east, "north": north})
    >>> ties.shift.round(1).tolist(), ties.scale.round(1).tolist()
    ([8.0], [2.0])

    References
    ----------
    Harlan, 2016, Solving for seismic mistie corrections in time, amplitude, and phase.
    Knapp and Carter, 1976, The generalized correlation method for estimation of time delay,
    doi:10.1109/TASSP.1976.1162830.
    """
    require(len(lines) > 1, "name at least two lines or volumes")
    positive(max_shift=max_shift, radius=radius)
    fit, names = as_quantities(fit), list(lines)
    surveys = [
        line.traces if isinstance(line.traces, Surveys) else as_surveys({name: line.traces})
        for name, line in lines.items()
    ]
    footprints = [
        _footprint(name, lines[name], s.shapes[0]) for name, s in zip(names, surveys, strict=True)
    ]

    gates = [
        _gate(line.gate, f.present.shape)
        for line, f in zip(lines.values(), footprints, strict=True)
    ]

    def gate_at(survey: int, place: Array) -> Array:
        nearest = tuple(np.rint(place).astype(int))
        return np.array([bound[nearest] for bound in gates[survey]])

    def neighbours(survey: int, place: Array) -> Neighbours:
        numbers, weights = footprints[survey].neighbours(place, radius)
        traces = surveys[survey].traces(numbers)[0] if numbers.size else np.zeros((1, 1), "f4")
        alive, line = traces.any(axis=1), lines[names[survey]]
        if alive.any():
            traces, weights = traces[alive], weights[alive] / weights[alive].sum()
        return Neighbours(traces, weights, line.t0, line.dt)

    crossings = find_crossings(footprints, tolerance)
    extents = some_names([footprint.extent for footprint in footprints], 3)
    require(crossings, f"no two of these surveys meet: {extents}; see tolerance=")
    found, by_chance, phaseless = [], [], set()
    for crossing in crossings:
        a, b = map(neighbours, (crossing.a, crossing.b), crossing.places)
        tops, bottoms = np.transpose(list(map(gate_at, (crossing.a, crossing.b), crossing.places)))
        gate = float(np.fmax(*tops)), float(np.fmin(*bottoms))
        if not gate[0] < gate[1]:
            continue
        ends = names[crossing.a], names[crossing.b]
        lacking = {
            name for name, x in zip(ends, (a, b), strict=True) if x.traces.any() and not x.has_phase
        }
        phaseless |= lacking if "phase" in fit else set()
        tie = measure_tie(a, b, gate, max_shift, fit - {"phase"} if lacking else fit)
        if tie and tie.chance > LIKELIEST_CHANCE:
            by_chance.append("{} to {} at ({:.0f}, {:.0f})".format(*ends, *crossing.xy))
        elif tie:
            found.append((*ends, [*tie.values, tie.weight, *crossing.xy, *tie.errors]))
    require(
        found or by_chance, "no crossing has live samples on both lines; is gate= in milliseconds?"
    )
    require(found, f"no tie is better than chance: {some_names(by_chance, 3)}")
    line_a, line_b, rows = map(list, zip(*found, strict=True))
    values, said = np.transpose(rows), []
    if phaseless:
        said.append(
            f"no phase is fitted to {some_names(sorted(phaseless))}: their samples are never "
            "negative, as in envelopes"
        )
    if by_chance:
        said.append(
            f"left out {len(by_chance)} ties that are no better than chance: "
            f"{some_names(by_chance, 20)}"
        )
    if empty := len(crossings) - len(found) - len(by_chance):
        said.append(f"{empty} crossings have too few live samples for a tie")
    if pinned := np.count_nonzero(np.abs(values[0]) >= max_shift):
        said.append(f"{pinned} shifts reach maxshift={max_shift:g}; raise it")
    if untied := sorted(set(names) - {*line_a, *line_b}):
        said.append(f"nothing ties {some_names(untied)}")
    shift, scale, phase, weight = values[:4]
    return Ties(line_a, line_b, shift, scale, phase, weight, values[4:6].T, values[6:], tuple(said))


def _gate(gate: Sequence[ArrayLike] | None, lateral: tuple[int, ...]) -> list[Array]:
    times = [
        np.squeeze(np.asarray(x, float)) for x in ((-np.inf, np.inf) if gate is None else gate)
    ]
    require(
        len(times) == 2 and not np.all(times[0] >= times[1]),
        "gate= needs two increasing times, in ms",
    )
    return [np.broadcast_to(x, lateral) for x in times]


def _footprint(name: str, line: Line, shape: tuple[int, ...]) -> Footprint:
    positive(dt=line.dt)
    lateral, xy = [n for n in shape[:-1] if n > 1], np.asarray(line.xy, float)
    require(1 <= len(lateral) <= 2, f"{name} is not a stacked line or volume")
    fitting = xy.shape[-1:] == (2,) and xy.size == 2 * np.prod(lateral)
    require(fitting, f"{name} needs x and y for each of its {np.prod(lateral)} traces")
    return Footprint(name, xy.reshape(*lateral, 2))
