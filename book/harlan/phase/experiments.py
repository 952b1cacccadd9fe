"""Harlan's claims about phase, tried on synthetic ties. Usage: experiments.py NAME TABLE"""

import sys

import numpy as np

import seisalign
from seisalign.formats.tables.table import write_table
from seisalign.kernels.arrays import Array
from seisalign.mistie.impulses import impulse_angles
from seisalign.mistie.network import Network
from seisalign.mistie.phase import fitted
from seisalign.mistie.rotation import hilbert_taps, rotation_functions
from seisalign.synthetic.lines import lattice_ties

DAMPING = 1e-4  # Harlan's factor of M / N
RNG = np.random.default_rng(1)


def wrap(degrees: Array) -> Array:
    return (degrees + 180) % 360 - 180


def rms(errors: Array, axis: int | None = None) -> Array:
    return np.sqrt(np.mean(wrap(errors) ** 2, axis=axis))


def solved(ends: Array, ties: Array) -> tuple[Array, Array]:
    """Phases, with line 0 held, from the product; and from treating the angles as plain numbers."""
    found = seisalign.solve_misties(
        *ends.tolist(), ties, 1, ties, reference={0: (0, 1, 0)}, damping=DAMPING
    )
    order = np.argsort(found.lines)
    return found.phase[order], found.shift[order]


def length() -> dict[str, Array]:
    """The paper starts from delta functions, which are rotations by zero."""
    ends, ties, truth = lattice_ties(12, 0, RNG)
    network = Network(*ends, np.ones(ties.size), np.arange(truth.size) == 0, DAMPING)
    ours, deltas, turns = np.radians(solved(ends, ties)[0]), np.zeros(truth.size), np.radians(ties)
    lengths, errors = np.array([7, 15, 23, 31]), []
    for n in lengths:
        converged = impulse_angles(network, turns, deltas, n, steps=200, settled=1e-5)
        function = rotation_functions(np.radians(truth), n)
        sine, cosine = -function @ hilbert_taps(np.arange(n) - n // 2), function[:, n // 2]
        found = (
            impulse_angles(network, turns, deltas, n),
            converged,
            impulse_angles(network, turns, ours, n),
            np.arctan2(sine, cosine),  # equation 25 as printed, of one exact function
            fitted(network, turns, converged),
        )
        errors.append([rms(np.degrees(angles) - truth) for angles in found])
    names = "early", "converged", "eigenvector", "single", "fitted"
    return {"length": lengths, **dict(zip(names, np.transpose(errors), strict=True))}


def drift() -> dict[str, Array]:
    distances, scatter, trials = np.arange(0, 201, 10), 2.0, 100
    # Many chains of 200 lines that all start at the reference.
    lines = 1 + np.arange(trials * 200).reshape(trials, 200)
    ends = np.array([np.pad(lines[:, :-1], [(0, 0), (1, 0)]).ravel(), lines.ravel()])
    errors = solved(ends, RNG.normal(0, scatter, lines.size))[0]
    chain = rms(errors[np.pad(lines, [(0, 0), (1, 0)])[:, distances]], axis=0)
    lattices = (lattice_ties(101, scatter, RNG) for _ in range(20))
    errors = np.array([solved(ends, ties)[0] - truth for ends, ties, truth in lattices])
    away = np.add.outer(np.arange(101), np.arange(101)).ravel()
    lattice = np.array([rms(errors[:, away == distance]) for distance in distances])
    return {
        "distance": distances,
        "chain": chain,
        "theory": scatter * distances**0.5,
        "lattice": lattice,
    }


def angles() -> dict[str, Array]:
    ends, exact, truth = lattice_ties(20, 0, RNG)
    noise, spreads, errors = RNG.normal(0, 5, exact.size), np.arange(15, 181, 15), []
    for spread in spreads:
        wanted = truth * spread / 180
        ties = wrap(wanted[ends[0]] - wanted[ends[1]] + noise)
        errors.append([rms(found - wanted) for found in solved(ends, ties)])
    rotations, plain = np.transpose(errors)
    return {"spread": spreads, "angles": plain, "rotations": rotations}


if __name__ == "__main__":
    write_table(sys.argv[2], {"length": length, "drift": drift, "angles": angles}[sys.argv[1]]())
