"""The models of `sfsynthetic`, with physical axes. Each is a set of named parts."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from seisalign.formats.axis import Axis
from seisalign.formats.header import Header
from seisalign.kernels.arrays import Array
from seisalign.synthetic import convolution, delivery, gathers, rocks, surveys
from seisalign.synthetic.converted import converted
from seisalign.synthetic.lines import BIN, distorted_line, random_errors
from seisalign.synthetic.strata import Strata, grid

Part = tuple[Header, Array]
DT = 0.004
TIME = Axis(1, 0, DT, "Time", "s")
DISTANCE, CROSSLINE, INLINE = (
    Axis(1, 0, 0.025, x, "km") for x in ("Distance", "Crossline", "Inline")
)
COMPONENT, TRACE = Axis(1, 1, 1, "Component"), Axis(1, 1, 1, "Trace")
OFFSET, MIDPOINT = Axis(1, 0, 0.08, "Offset", "km"), Axis(1, 0, 0.025, "Midpoint", "km")


def _part(samples: Array, axes: Sequence[Axis], label: str = "", unit: str = "") -> Part:
    sized = (
        Axis(n, a.o, a.d, a.label, a.unit) for n, a in zip(samples.shape[::-1], axes, strict=True)
    )
    header = Header(tuple(sized))
    return header.holding(label, unit) if label else header, samples


def _layers(seed: int) -> dict[str, Part]:
    times, depths = DT * np.arange(1000), np.arange(0, 3200, 5.0)
    thick, (before, after) = convolution.THICKNESSES, convolution.VELOCITIES
    velocities = convolution.in_depth(thick[None], convolution.VELOCITIES, depths)
    ratio = convolution.in_depth(2 * thick / before[:-1], before / after, times)
    return {
        "base": _part(convolution.traces(thick, before, times, 10), [TIME]),
        "monitor": _part(convolution.traces(thick, after, times, 10), [TIME]),
        "velocity": _part(velocities, [Axis(1, 0, 5, "Depth", "m"), TRACE], "Velocity", "m/s"),
        "ratio": _part(ratio, [TIME], "Velocity ratio"),
    }


def _reservoir(seed: int) -> dict[str, Part]:
    times, depths = DT * np.arange(300), np.arange(0, 1300, 4.0)
    thick, before, after = convolution.anticline(np.linspace(0, 1, 161), seed)
    plane, section = [Axis(1, 0, 0.004, "Depth", "km"), DISTANCE], [TIME, DISTANCE]
    velocity, change = (convolution.in_depth(thick, v, depths) for v in (before, after - before))
    return {
        "base": _part(convolution.traces(thick, before, times, 30), section),
        "monitor": _part(convolution.traces(thick, after, times, 30), section),
        "shift": _part(
            convolution.time_shifts(thick, before, after, times), section, "Time shift", "s"
        ),
        "velocity": _part(velocity, plane, "Velocity", "m/s"),
        "change": _part(change, plane, "Velocity change", "m/s"),
    }


def _steam(seed: int) -> dict[str, Callable[[], Part]]:
    axes, earth = [TIME, CROSSLINE, INLINE], Strata(seed=seed, texture=0.3)
    flood = partial(surveys.steam_flood, (56, 64, 200), earth, brightening=0.8)
    late = partial(flood, delay=2.5, spread=0.2)
    return {
        "base": lambda: _part(late().base, axes),
        "early": lambda: _part(flood(delay=1, spread=0.1, survey=2).monitor, axes),
        "monitor": lambda: _part(late().monitor, axes),
        "shift": lambda: _part(late().shift * DT, axes, "Time shift", "s"),
    }


def _plume(seed: int) -> dict[str, Part]:
    from seisalign.synthetic.troubles import Scene  # SciPy is slow to load

    image = Strata(10, fold=8, texture=0.3, seed=seed).image(grid((360, 340)))
    pair, axes = Scene(image, seed).plume_beside_fault(), [TIME, DISTANCE]
    return {
        "base": _part(pair.base, axes),
        "monitor": _part(pair.monitor, axes),
        "shift": _part(pair.shift * DT, axes, "Time shift", "s"),
    }


def _beds(seed: int) -> dict[str, Part]:
    pair, axes = rocks.changed(rocks.gas_layers, seed=seed), [TIME, DISTANCE]
    return {
        "base": _part(pair.base, axes),
        "monitor": _part(pair.monitor, axes),
        "shift": _part(pair.shift * DT, axes, "Time shift", "s"),
        "change": _part(pair.change, axes, "Velocity change"),
        "wavelet": _part(pair.wavelet, [Axis(1, -DT * (pair.wavelet.size // 2), DT, "Time", "s")]),
    }


def _converted(seed: int) -> dict[str, Part]:
    pair, axes = converted(seed=seed), [TIME, DISTANCE]
    shift = DT * (pair.time - np.arange(pair.time.shape[-1]))
    return {
        "pp": _part(pair.pp, axes),
        "ps": _part(pair.ps, axes),
        "shift": _part(shift, axes, "Time shift", "s"),
        "vpvs": _part(pair.vpvs, axes, "Vp/Vs"),
    }


def _delivery(seed: int) -> dict[str, Callable[[], Part] | str]:
    def placed(bins: delivery.Bins, samples: Array, *holding: str) -> Part:
        axes = [TIME, Axis(1, 1, 1, "Crossline"), Axis(1, 1, 1, "Inline")]
        values = *bins.xy[0, 0], *bins.steps.ravel()
        keys = zip(("x0", "y0", "dx3", "dy3", "dx2", "dy2"), values, strict=True)
        header = _part(samples, axes, *holding)[0]
        return header.with_keys(
            xyunit="m", **{key: f"{value + 0:.9g}" for key, value in keys}
        ), samples

    def monitor(vintage: int) -> Part:
        return placed(delivery.MODERN, delivery.monitor(vintage, seed))

    steam, time = delivery.steam(delivery.LEGACY, 2), np.arange(delivery.SAMPLES)
    shift = delivery.shift(steam)
    change = delivery.reflections(steam, time + shift)
    return {
        "base": lambda: placed(delivery.LEGACY, delivery.base(seed)),
        **delivery.well_files(seed),
        "early": partial(monitor, 1),
        "late": partial(monitor, 2),
        "shift": partial(placed, delivery.LEGACY, shift * DT, "Time shift", "s"),
        "change": partial(placed, delivery.LEGACY, delivery.legacy_band(change)),
        "velocity": partial(
            placed, delivery.LEGACY, steam * delivery.in_sand(time), "Velocity change"
        ),
    }


def _displaced(pair: surveys.Surveys, axes: Sequence[Axis]) -> dict[str, Part]:
    steps = np.reshape([axis.d for axis in axes], (-1, *[1] * len(axes)))
    return {
        "base": _part(pair.base, axes),
        "monitor": _part(pair.monitor, axes),
        "shift": _part(pair.shift * steps, [*axes, COMPONENT], "Displacement"),
    }


def _squeeze(seed: int) -> dict[str, Part]:
    axes = [Axis(1, 0, 1, f"{name} position", "samples") for name in ("Vertical", "Horizontal")]
    return _displaced(surveys.compaction((315, 315), Strata(seed=seed)), axes)


def _compaction(seed: int) -> dict[str, Part]:
    pair = surveys.compaction((72, 72, 144), Strata(seed=seed), size=1.2, noise=0.1)
    return _displaced(pair, [TIME, CROSSLINE, INLINE])


def _thin(seed: int) -> dict[str, Part]:
    parts = gathers.thin_layer(seed)
    wavelet = _part(parts["wavelet"], [Axis(1, -0.1, DT, "Time", "s")])
    return {name: _part(samples, [TIME]) for name, samples in parts.items()} | {"wavelet": wavelet}


def _fivefold(seed: int) -> dict[str, Part]:
    traces, signal = gathers.fivefold(seed)
    return {"gathers": _part(traces, [TIME, TRACE]), "signal": _part(signal, [TIME])}


def _stackable(traces: Array, signal: Array) -> dict[str, Part]:
    return {
        "gathers": _part(traces, [TIME, OFFSET, MIDPOINT]),
        "signal": _part(signal, [TIME, MIDPOINT]),
    }


def _reflectors(seed: int) -> dict[str, Part]:
    recorded, corrected, signal = gathers.four_reflectors(seed)
    return _stackable(corrected, signal) | {"recorded": _part(recorded, [TIME, OFFSET, MIDPOINT])}


def _moveout(seed: int) -> dict[str, Part]:
    traces, flat = gathers.unflat_line(seed)
    signal = flat.sum(1) / np.maximum(np.count_nonzero(flat, axis=1), 1)
    return _stackable(traces, signal) | {"flat": _part(flat, [TIME, OFFSET, MIDPOINT])}


def _lines(seed: int) -> dict[str, Callable[[], Part]]:
    """Four lines run east, east1 to east4, and four run north, every 750 m."""
    errors = random_errors(8, np.random.default_rng(seed))

    def line(number: int) -> Part:
        north, row = divmod(number, 4)
        start, step = np.roll([0, 375 + 750 * row], north), np.roll([BIN, 0], north)
        dt = (4.0, 2.0)[number % 3 == 1]
        xy = start + np.arange(121)[:, None] * step
        traces = distorted_line(xy, np.arange(0, 1000.1, dt), tuple(errors[number]), seed)
        header, _ = _part(traces, [Axis(1, 0, dt / 1000, "Time", "s"), DISTANCE])
        keys = zip(("x0", "y0", "dx2", "dy2"), (*start, *step), strict=True)
        return header.with_keys(xyunit="m", **{key: f"{value:g}" for key, value in keys}), traces

    return {f"{('east', 'north')[k // 4]}{k % 4 + 1}": partial(line, k) for k in range(8)}


# A part that takes long is a function, so that it is made only if it is asked for.
MODELS: dict[str, Callable[[int], Mapping[str, Part | Callable[[], Part] | str]]] = {
    "layers": _layers,
    "reservoir": _reservoir,
    "steam": _steam,
    "plume": _plume,
    "beds": _beds,
    "converted": _converted,
    "delivery": _delivery,
    "squeeze": _squeeze,
    "compaction": _compaction,
    "thin": _thin,
    "fivefold": _fivefold,
    "reflectors": _reflectors,
    "marine": lambda seed: _stackable(*gathers.marine_line(seed)),
    "moveout": _moveout,
    "lines": _lines,
}
