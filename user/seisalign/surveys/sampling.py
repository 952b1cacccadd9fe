"""Single traces, or a few blocks of them, that stand for a whole survey, however it is tiled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array

SAMPLED_TRACES, SAMPLED_SAMPLES = 192, 2**18
SEARCHED_BATCHES = 32  # of that many traces, in a survey that is mostly dead
PILOT_SAMPLES = 2**17  # more change the answer little
FEWEST_BLOCKS = 7  # which can show what drifts along a survey
SIDES = 32, 9  # of a block, in a line and in a volume
STRIDES = (0.618,), (0.755, 0.570)  # irrational steps, which spread places evenly over the axes


def spaced(count: int, most: int) -> Array:
    """Spread at most `most` indices over range(count), in no rhythm that a grid could share."""
    if count <= most:
        return np.arange(count)
    return np.unique((np.arange(most) * (5**0.5 - 1) / 2 % 1 * count).astype(np.intp))


def sample_traces(read: Callable[[Array], Sequence[Array]], shape: Sequence[int]) -> list[Array]:
    """Read live traces from all over some surveys of `shape`, at the same places in each."""
    count = prod(shape[:-1])
    wanted = max(1, min(SAMPLED_TRACES, SAMPLED_SAMPLES // shape[-1]))
    first = spaced(count, wanted)
    others = np.setdiff1d(spaced(count, SEARCHED_BATCHES * wanted), first)
    further = [others[k::SEARCHED_BATCHES] for k in range(min(SEARCHED_BATCHES, others.size))]
    batches, live_count = [], 0
    for numbers in [first, *further]:
        surveys = read(numbers)
        is_live = np.all([traces.any(axis=1) for traces in surveys], axis=0)
        batches.append([traces[is_live] for traces in surveys])
        live_count += int(is_live.sum())
        if live_count > wanted // 4:
            break
    if not live_count:
        return list(read(first))
    return [np.concatenate(parts) for parts in zip(*batches, strict=True)]


@dataclass(frozen=True)
class Pilot:
    """A few blocks of each survey, end to end. `inner` marks the traces away from their seams."""

    images: list[Array]
    inner: Array

    @staticmethod
    def of(read: Callable[[Array], Sequence[Array]], shape: Sequence[int]) -> "Pilot":
        """Choose the blocks. `read` gives the traces of each survey by their numbers."""
        *lateral, length = shape
        numbers = np.arange(prod(lateral)).reshape(lateral)
        sides = [min(n, SIDES[len(lateral) - 1], 6 + PILOT_SAMPLES // length // 4) for n in lateral]
        wanted = max(FEWEST_BLOCKS, PILOT_SAMPLES // (prod(sides) * length))
        if numbers.size <= 1.2 * wanted * prod(sides):
            whole = [x.reshape(shape) for x in read(numbers.ravel())]
            return Pilot(whole, np.ones(lateral, bool))
        places = (0.5 + np.arange(32 * wanted)[:, None] * STRIDES[len(lateral) - 1]) % 1
        corners = (places * np.floor_divide(lateral, sides)).astype(int) * sides
        kept: list[list[Array]] = []
        for corner in dict.fromkeys(map(tuple, corners)):  # all of them only if much is dead
            block = numbers[tuple(slice(k, k + n) for k, n in zip(corner, sides, strict=True))]
            images = [x.reshape(*sides, length) for x in read(block.ravel())]
            if np.mean(images[0].any(-1) & images[1].any(-1)) > 0.25:
                kept.append(images)
            if len(kept) == wanted:
                break
        blocks, inner = kept or [images], np.zeros(sides, bool)
        inner[tuple(slice(2, -2) if n > 5 else slice(None) for n in sides)] = True
        joined = [np.concatenate(parts) for parts in zip(*blocks, strict=True)]
        return Pilot(joined, np.concatenate([inner] * len(blocks)))


@dataclass(frozen=True)
class Section:
    """The `images` of a `window` that is three traces wide, along the longest axis."""

    images: list[Array]
    window: tuple[slice, ...]
    centre: tuple[int, ...]  # within the window
    along: int

    @staticmethod
    def of(
        read: Callable[[Array], Sequence[Array]],
        shape: Sequence[int],
        centre: Sequence[int],
        count: int,
    ) -> "Section":
        """Read `count` traces about a `centre`."""
        *lateral, length = shape
        along = int(np.argmax(lateral or [0]))
        window = tuple(
            _about(centre[a], count if a == along else 3, n) for a, n in enumerate(lateral)
        )
        numbers = np.ravel_multi_index(np.mgrid[window], lateral) if lateral else np.zeros((), int)
        images = [x.reshape(*numbers.shape, length) for x in read(numbers.ravel())]
        within = tuple(k - part.start for k, part in zip(centre, window, strict=True))
        return Section(images, window, within, along)

    def line(self, count: int, step: int = 1) -> tuple[slice | int, ...]:
        """An index to every `step`th of `count` traces through the centre."""
        sides = enumerate(zip(self.centre, self.images[0].shape, strict=False))
        return tuple(_about(k, count, n, step) if a == self.along else k for a, (k, n) in sides)


def _about(centre: int, count: int, length: int, step: int | None = None) -> slice:
    first = max(0, min(centre - count // 2, length - count))
    return slice(first, min(first + count, length), step)
