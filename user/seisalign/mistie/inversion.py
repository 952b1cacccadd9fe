"""From ties at crossings to one correction for each line."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import one_of, positive
from seisalign.core.errors import require
from seisalign.kernels.arrays import Array, quotient
from seisalign.mistie import phase as phases
from seisalign.mistie.impulses import USUAL_LENGTH, impulse_angles
from seisalign.mistie.network import Network
from seisalign.mistie.quantities import QUANTITIES, as_quantities

PhaseMethod = Literal["eigenvector", "impulse"]

LEAST_SCATTER = np.array([[0.25], [0.01], [np.radians(1.5)]])  # ms, log scale, radians
ROBUST_ROUNDS = 8
BLUNDER = 5.0  # times the scatter of the residuals
DISCOUNT = 1e-6
STATED_LOOPS = 8  # stated errors count as much as the misfit of so many loops
LEAST_ERROR = LEAST_SCATTER / 1000  # keeps the weight of a perfect tie finite


@dataclass(frozen=True)
class Corrections:
    """The result of `solve_misties`. Shifts are in milliseconds and phases in degrees.

    Attributes
    ----------
    lines : the names, in the order in which they first appear
    shift, scale, phase : what to apply to each line
    group : for each line, the number of the connected group that it was solved with
    distance : for each line, how many ties away a reference is; infinite if its group has none
    residuals : (3, tie), the shift, scale and phase that remain at each tie
    discounted : for each tie, whether a robust solution set it aside
    errors : (3, line), standard errors of shift, scale and phase; NaN where nothing shows them
    checked : for each line, whether a closed loop of ties passes through it
    """

    lines: list[str]
    shift: Array
    scale: Array
    phase: Array
    group: Array
    distance: Array
    residuals: Array
    discounted: Array
    errors: Array
    checked: Array


def solve_misties(
    line_a: Sequence[str],
    line_b: Sequence[str],
    shift: ArrayLike,
    scale: ArrayLike,
    phase: ArrayLike,
    *,
    weight: ArrayLike = 1.0,
    reference: Mapping[str, tuple[float, float, float]] | None = None,
    damping: float = 1e-4,
    robust: bool = False,
    method: PhaseMethod = "eigenvector",
    length: int = USUAL_LENGTH,
    errors: ArrayLike | None = None,
    fit: Collection[str] = QUANTITIES,
) -> Corrections:
    """Find the corrections that best explain the ties.

    For shift and log scale, they minimize the sum of weight (tie - c[a] + c[b])^2 + damping c^2.
    Phase is fitted likewise, from a start that needs no unwrapping.

    Parameters
    ----------
    line_a, line_b : the names of the two lines at each tie
    shift, scale, phase : what must be applied to line a to match line b, in ms and degrees
    weight : of each tie; zero leaves it out
    reference : lines that are held, each at a (shift, scale, phase) such as (0, 1, 0)
    damping : the factor of M / N in Harlan's equations 4 and 8
    robust : discount the ties that disagree with the rest, such as cycle skips
    method : "impulse" fits rotation functions of `length` samples before the last linear fit
    errors : (3, tie), standard errors of shift, scale and phase, which weight the ties further
        NaN stands for one that is not known.
    fit : which of "shift", "scale" and "phase" to correct

    Examples
    --------
    >>> found = solve_misties(["a"], ["b"], 4.0, 2.0, 0.0, reference={"b": (0, 1, 0)})
    >>> found.shift.round(2).tolist()
    [4.0, 0.0]

    References
    ----------
    Harlan, 2016, Solving for seismic mistie corrections in time, amplitude, and phase.
    """
    require(len(line_a) == len(line_b) > 0, "there must be ties, each with two lines")
    one_of("method", method, get_args(PhaseMethod))
    positive(damping=damping)
    require(length >= 3 and length % 2, f"length must be odd and at least 3, not {length}")
    numbers: dict[str, int] = defaultdict(count().__next__)
    names = chain.from_iterable(zip(line_a, line_b, strict=True))
    a, b = np.fromiter(map(numbers.__getitem__, names), int).reshape(-1, 2).T
    require((a != b).all(), f"line {line_a[int(np.argmax(a == b))]} is tied to itself")
    ties = _linear([shift, scale, phase], len(a), "tie")
    weights = np.broadcast_to(np.asarray(weight, float), a.shape)
    require(np.isfinite(weights).all() and weights.min() >= 0, "weights must not be negative")
    held, fixed = np.zeros(len(numbers), bool), np.zeros((3, len(numbers)))
    for name, values in (reference or {}).items():
        require(name in numbers, f"the reference {name} is not a line of any tie")
        held[numbers[name]], fixed[:, numbers[name]] = True, _linear(values, 1, "reference")[:, 0]

    chosen = as_quantities(fit)
    fitted = np.array([[name in chosen] for name in QUANTITIES])
    stated = _stated_errors(errors, np.exp(ties[1]))
    measured, ties, fixed = ties, ties * fitted, fixed * fitted

    network = first = Network(a, b, weights / (weights.max() or 1), held, damping)
    solution = _solve([network] * 3, ties, fixed, phases.synchronized(network, ties[2], fixed[2]))
    if robust:
        network, solution = _reweighted(network, ties, fixed, solution)
    if method == "impulse":
        start = impulse_angles(network, ties[2], solution[2], length)
        solution = _solve([network] * 3, ties, fixed, np.where(held, fixed[2], start))
    networks = [network] * 3
    for _ in range(2 * np.isfinite(stated).any()):
        spreads = _tie_errors(networks, stated, _residuals(network, ties, solution))
        networks = [_weighted(network, *each) for each in zip(spreads, stated, strict=True)]
        solution = _solve(networks, ties, fixed, solution[2])
    spreads = _tie_errors(networks, stated, _residuals(network, ties, solution))
    found = np.full((3, network.size), np.nan)
    for k in np.flatnonzero(fitted[:, 0] & (spreads > 0).all(1)):
        found[k] = networks[k].standard_errors(spreads[k])
    shifts, scales, angles = _plain(solution)
    found[1:] *= [scales, np.full(network.size, 180 / np.pi)]
    discounted = network.weights < first.weights
    return Corrections(
        list(numbers), shifts, scales, angles, first.groups, first.distances(),
        _plain(_residuals(network, measured, solution)), discounted, found,
        replace(first, weights=first.weights * ~discounted).in_loops(),
    )  # fmt: skip


def _stated_errors(errors: ArrayLike | None, scales: Array) -> Array:
    """Return the errors in the units of `_linear`. A tie that lacks one gets the largest."""
    if errors is None:
        return np.full((3, scales.size), np.nan)
    stated = np.array(errors, float)
    require(stated.shape == (3, scales.size), "every tie needs three standard errors, or NaN")
    require(not (np.isinf(stated) | (stated < 0)).any(), "standard errors must not be negative")
    stated[1:] /= [scales, np.full(scales.size, 180 / np.pi)]
    largest = np.fmax.reduce(stated, axis=1, keepdims=True)
    return np.maximum(np.where(np.isnan(stated), largest, stated), LEAST_ERROR)


def _tie_errors(networks: Sequence[Network], stated: Array, residuals: Array) -> Array:
    """The `stated` errors, and besides them whatever the loops show that those leave out, such as
    errors of navigation. Without stated errors the loops alone decide, and without loops nothing.
    """
    spreads = stated.copy()
    for k, network in enumerate(networks):
        if not (loops := network.loops):
            continue
        # A fit takes up all of the errors but for the share that the loops stand for.
        misfit = residuals[k] ** 2 * np.count_nonzero(network.weights) / loops
        own = np.nan_to_num(stated[k]) ** 2
        excess = np.average(misfit - own, weights=network.weights)
        ratio = quotient(
            np.average(misfit, weights=network.weights), np.average(own, weights=network.weights)
        )
        # Loops that close better than stated lower the errors, as far as their number allows.
        lowered = (STATED_LOOPS + loops * ratio) / (STATED_LOOPS + loops)
        spreads[k] = np.sqrt(own + excess if excess > 0 else own * lowered)
    return spreads


def _weighted(network: Network, spread: Array, stated: Array) -> Network:
    if np.isnan(stated).any():
        return network
    return replace(network, weights=network.weights * (spread.min() / spread) ** 2)


def _linear(values: Sequence[ArrayLike], size: int, what: str) -> Array:
    """Shifts, log scales and radians, which add."""
    columns = [np.asarray(column, float) for column in values]
    require(
        len(columns) == 3 and all(column.size in (1, size) for column in columns),
        f"every {what} needs one shift, one scale and one phase",
    )
    shift, scale, phase = (np.broadcast_to(column.ravel(), size) for column in columns)
    require(np.isfinite([shift, scale, phase]).all(), f"a {what} has a value that is not finite")
    require(scale.min() > 0, f"the scale of a {what} must be positive, not {scale.min():g}")
    return np.array([shift, np.log(scale), np.radians(phase)])


def _plain(values: Array) -> Array:
    return np.array([values[0], np.exp(values[1]), np.degrees(values[2])])


def _solve(networks: Sequence[Network], ties: Array, fixed: Array, start: Array) -> Array:
    linear = [networks[k].solve(ties[k], fixed[k]) for k in (0, 1)]
    return np.array([*linear, phases.fitted(networks[2], ties[2], start)])


def _residuals(network: Network, ties: Array, solution: Array) -> Array:
    shift, scale, phase = map(network.misfit, ties, solution)
    return np.array([shift, scale, phases.wrapped(phase)])


def _reweighted(
    network: Network, ties: Array, fixed: Array, solution: Array
) -> tuple[Network, Array]:
    """Ease off the ties that disagree, then set the blunders aside and trust the rest in full."""
    used = network.weights > 0
    # A fit takes up some of the errors, and all of them at a tie that closes no loop.
    loops = network.loops
    if loops == 0:
        return network, solution

    def disagreement() -> Array:
        residuals = np.abs(_residuals(network, ties, solution))
        typical = np.quantile(
            residuals[:, used], 1 - 0.5 * loops / used.sum(), axis=1, keepdims=True
        )
        return np.max(residuals / np.maximum(1.2 * typical, LEAST_SCATTER), axis=0)

    for turn in range(ROBUST_ROUNDS):
        excess = np.maximum(disagreement() / 2, 1)
        eased = replace(network, weights=network.weights / excess ** (1 if turn < 3 else 2))
        solution = _solve([eased] * 3, ties, fixed, solution[2])
    bad = disagreement() > BLUNDER
    groups = replace(network, weights=network.weights * ~bad).groups
    bad &= groups[network.a] == groups[network.b]  # or nothing would hold the two sides together
    network = replace(network, weights=network.weights * np.where(bad, DISCOUNT, 1))
    return network, _solve([network] * 3, ties, fixed, solution[2])
