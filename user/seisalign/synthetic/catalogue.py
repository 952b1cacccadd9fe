"""The models of `sfsynthetic`, with physical axes. Each is a set of named parts.

A model is a function of a seed and of the parameters that `settings.DEFAULTS` lists for it.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from seisalign.core.errors import require
from seisalign.formats.axis import Axis
from seisalign.formats.header import Header
from seisalign.formats.quantities import (
    P_IMPEDANCE_CHANGE,
    S_IMPEDANCE_CHANGE,
    VELOCITY_CHANGE,
    Quantity,
)
from seisalign.kernels.arrays import Array, floats
from seisalign.synthetic import convolution, delivery, depth, gathers, rocks, surveys
from seisalign.synthetic.converted import converted
from seisalign.synthetic.injection import injection
from seisalign.synthetic.lines import BIN, distorted_line, random_errors
from seisalign.synthetic.settings import DEFAULTS
from seisalign.synthetic.strata import Strata, band_noise, grid

Part = tuple[Header, Array]
# A part that takes long is a function, so that it is made only if it is asked for. A table is text.
Parts = Mapping[str, Part | Callable[[], Part] | str]

DT = 0.004
LONGEST_SHIFT = 0.1  # seconds; the models are a second long
MOST_LAYERS = 1000
TIME = Axis(1, 0, DT, "Time", "s")
DISTANCE, CROSSLINE, INLINE = (
    Axis(1, 0, 0.025, x, "km") for x in ("Distance", "Crossline", "Inline")
)
COMPONENT, TRACE = Axis(1, 1, 1, "Component"), Axis(1, 1, 1, "Trace")
OFFSET, MIDPOINT = Axis(1, 0, 0.08, "Offset", "km"), Axis(1, 0, 0.025, "Midpoint", "km")


def model_parts(model: str, seed: int = 1, **given: Any) -> Parts:
    """The parts of a model. The parameters that are not `given` keep their defaults."""
    defaults = DEFAULTS[model]
    for name in given:
        require(name in defaults, f"model={model} has no {name}=, only {'=, '.join(defaults)}=")
    too_long = model != "squeeze" and abs(given.get("shift", 0)) > LONGEST_SHIFT
    require(not too_long, f"shift= is in seconds, and can be at most {LONGEST_SHIFT:g}")
    return MODELS[model](seed, **(defaults | given))


def _period(frequency: float) -> float:
    """In samples, without the rounding that would move a whole number off its value."""
    return round(1 / (frequency * DT), 9)


def _with_noise(images: Sequence[Array], noise: float, frequency: float, seed: int) -> list[Array]:
    """Each image with its own noise, whose RMS is a share of that of the first."""
    rng = np.random.default_rng([seed, 1])
    level = noise * images[0].std()
    return [floats(x + level * band_noise(x.shape, _period(frequency), rng)) for x in images]


def _part(samples: Array, axes: Sequence[Axis], what: Quantity | str = "", unit: str = "") -> Part:
    sized = (
        Axis(n, a.o, a.d, a.label, a.unit) for n, a in zip(samples.shape[::-1], axes, strict=True)
    )
    header = Header(tuple(sized))
    return header.holding(what, unit) if what else header, samples


def _layers(
    seed: int,
    *,
    thicknesses: Sequence[float],
    velocities: Sequence[float],
    layer: int,
    change: float,
    frequency: float,
    noise: float,
) -> Parts:
    count = len(thicknesses)
    require(count <= MOST_LAYERS, f"a model can have at most {MOST_LAYERS} layers")
    require(
        len(velocities) == count + 1,
        f"{count} thicknesses need {count + 1} velocities; the last is of the rock beneath them",
    )
    require(layer <= count, f"layer={layer}, but there are only {count} layers")
    thick, before = np.array(thicknesses, float), np.array(velocities, float)
    after = before.copy()
    after[layer - 1] += change * before[layer - 1]

    times, depths = DT * np.arange(1000), np.arange(0, 3200, 5.0)
    clean = [convolution.traces(thick, v, times, frequency) for v in (before, after)]
    base, monitor = _with_noise(clean, noise, frequency, seed)
    in_depth = convolution.in_depth(thick[None], np.array([before, after]), depths)
    ratio = convolution.in_depth(2 * thick / before[:-1], before / after, times)
    return {
        "base": _part(base, [TIME]),
        "monitor": _part(monitor, [TIME]),
        "velocity": _part(in_depth, [Axis(1, 0, 5, "Depth", "m"), TRACE], "Velocity", "m/s"),
        "ratio": _part(ratio, [TIME], "Velocity ratio"),
    }


def _reservoir(
    seed: int, *, change: float, overburden: float, frequency: float, noise: float
) -> Parts:
    times, depths = DT * np.arange(300), np.arange(0, 1300, 4.0)
    thick, before, after = convolution.anticline(np.linspace(0, 1, 161), change, overburden, seed)
    clean = [convolution.traces(thick, v, times, frequency) for v in (before, after)]
    base, monitor = _with_noise(clean, noise, frequency, seed)
    shift = convolution.time_shifts(thick, before, after, times)
    velocity = convolution.in_depth(thick, before, depths)
    difference = convolution.in_depth(thick, after - before, depths)
    plane, section = [Axis(1, 0, 0.004, "Depth", "km"), DISTANCE], [TIME, DISTANCE]
    return {
        "base": _part(base, section),
        "monitor": _part(monitor, section),
        "shift": _part(shift, section, "Time shift", "s"),
        "velocity": _part(velocity, plane, "Velocity", "m/s"),
        "change": _part(difference, plane, "Velocity change", "m/s"),
    }


def _steam(seed: int, *, shift: float, brightening: float, frequency: float, noise: float) -> Parts:
    axes = [TIME, CROSSLINE, INLINE]
    earth = Strata(_period(frequency), seed=seed, texture=0.3)
    flood = partial(surveys.steam_flood, (56, 64, 200), earth, brightening=brightening, noise=noise)
    early = partial(flood, delay=0.4 * shift / DT, spread=0.1, survey=2)
    late = partial(flood, delay=shift / DT, spread=0.2)
    return {
        "base": lambda: _part(late().base, axes),
        "early": lambda: _part(early().monitor, axes),
        "monitor": lambda: _part(late().monitor, axes),
        "shift": lambda: _part(late().shift * DT, axes, "Time shift", "s"),
    }


def _plume(seed: int, *, shift: float, frequency: float, noise: float) -> Parts:
    from seisalign.synthetic.troubles import Scene  # SciPy is slow to load

    image = Strata(_period(frequency), fold=8, texture=0.3, seed=seed).image(grid((360, 340)))
    pair = Scene(image, seed).plume_beside_fault(shift * frequency, noise)
    axes = [TIME, DISTANCE]
    return {
        "base": _part(pair.base, axes),
        "monitor": _part(pair.monitor, axes),
        "shift": _part(pair.shift * DT, axes, "Time shift", "s"),
    }


def _beds(seed: int, *, change: float, frequency: float, noise: float) -> Parts:
    gas = partial(rocks.gas_layers, change=change)
    pair = rocks.changed(gas, period=_period(frequency), noise=noise, seed=seed)
    velocity = depth.velocity_with_fast_layer(pair.base.shape)
    migration = depth.migration(velocity, DT)
    axes, depths = [TIME, DISTANCE], [Axis(1, 0, depth.DZ, "Depth", "m"), DISTANCE]
    return {
        "base": _part(pair.base, axes),
        "monitor": _part(pair.monitor, axes),
        "shift": _part(pair.shift * DT, axes, "Time shift", "s"),
        "change": _part(pair.change, axes, VELOCITY_CHANGE),
        "wavelet": _part(pair.wavelet, [Axis(1, -DT * (pair.wavelet.size // 2), DT, "Time", "s")]),
        "migration": _part(velocity, depths, "Velocity", "m/s"),
        "base-depth": _part(migration.image_in_depth(pair.base), depths),
        "monitor-depth": _part(migration.image_in_depth(pair.monitor), depths),
        "change-depth": _part(migration.field_in_depth(pair.change), depths, VELOCITY_CHANGE),
    }


def _injection(seed: int, *, frequency: float, noise: float) -> Parts:
    field = injection(period=_period(frequency), noise=noise, seed=seed)
    axes, lags = (
        [TIME, CROSSLINE, INLINE],
        [Axis(1, -DT * (field.wavelets[0].size // 2), DT, "Time", "s")],
    )
    angles = Axis(1, field.angles[0], field.angles[1] - field.angles[0], "Angle", "degrees")

    def placed(samples: Array, axes: Sequence[Axis], *holding: Any) -> Part:
        header, _ = _part(samples, axes, *holding)
        return header.with_keys(xyunit="m", x0="0", y0="0", dx2="25", dy3="25"), samples

    parts = {
        "p": placed(field.p_impedance, axes, P_IMPEDANCE_CHANGE),
        "s": placed(field.s_impedance, axes, S_IMPEDANCE_CHANGE),
        "pressure": placed(field.pressure, axes, "Change of pressure", "MPa"),
        "saturation": placed(field.saturation, axes, "Change of saturation"),
    }
    for survey, stacks in ("base", field.bases), ("monitor", field.monitors):
        parts[survey] = _part(np.stack(stacks, -2), [TIME, angles, CROSSLINE, INLINE])
        for name, stack in zip(("near", "mid", "far"), stacks, strict=True):
            parts[f"{name}-{survey}"] = placed(stack, axes)
    for name, wavelet in zip(("near", "mid", "far"), field.wavelets, strict=True):
        parts[f"{name}-wavelet"] = _part(wavelet, lags)
    return parts


def _converted(seed: int, *, vpvs: float, phase: float, frequency: float, noise: float) -> Parts:
    periods = _period(frequency), _period(frequency) * 17 / 9  # S waves lose more of their band
    pair = converted(shallow=vpvs, periods=periods, noise=noise, phase=phase, seed=seed)
    axes = [TIME, DISTANCE]
    shift = DT * (pair.time - np.arange(pair.time.shape[-1]))
    return {
        "pp": _part(pair.pp, axes),
        "ps": _part(pair.ps, axes),
        "shift": _part(shift, axes, "Time shift", "s"),
        "vpvs": _part(pair.vpvs, axes, "Vp/Vs"),
    }


def _delivery(seed: int, *, change: float, noise: float) -> Parts:
    def placed(bins: delivery.Bins, samples: Array, *holding: Any) -> Part:
        axes = [TIME, Axis(1, 1, 1, "Crossline"), Axis(1, 1, 1, "Inline")]
        values = *bins.xy[0, 0], *bins.steps.ravel()
        keys = zip(("x0", "y0", "dx3", "dy3", "dx2", "dy2"), values, strict=True)
        header = _part(samples, axes, *holding)[0]
        return header.with_keys(
            xyunit="m", **{key: f"{value + 0:.9g}" for key, value in keys}
        ), samples

    def monitor(vintage: int) -> Part:
        return placed(delivery.MODERN, delivery.monitor(vintage, seed, change, noise))

    steam, time = delivery.steam(delivery.LEGACY, 2, change), np.arange(delivery.SAMPLES)
    shift = delivery.shift(steam)
    reflections = delivery.reflections(steam, time + shift)
    return {
        "base": lambda: placed(delivery.LEGACY, delivery.base(seed, noise)),
        **delivery.well_files(seed),
        "early": partial(monitor, 1),
        "late": partial(monitor, 2),
        "shift": partial(placed, delivery.LEGACY, shift * DT, "Time shift", "s"),
        "change": partial(placed, delivery.LEGACY, delivery.legacy_band(reflections)),
        "velocity": partial(
            placed, delivery.LEGACY, steam * delivery.in_sand(time), VELOCITY_CHANGE
        ),
    }


def _displaced(pair: surveys.Surveys, axes: Sequence[Axis]) -> dict[str, Part]:
    steps = np.reshape([axis.d for axis in axes], (-1, *[1] * len(axes)))
    return {
        "base": _part(pair.base, axes),
        "monitor": _part(pair.monitor, axes),
        "shift": _part(pair.shift * steps, [*axes, COMPONENT], "Displacement"),
    }


def _squeeze(seed: int, *, shift: float, period: float, grain: float, noise: float) -> Parts:
    axes = [Axis(1, 0, 1, f"{name} position", "samples") for name in ("Vertical", "Horizontal")]
    earth = Strata(period, seed=seed)
    pair = surveys.compaction((315, 315), earth, size=shift, grain=grain, noise=noise)
    return _displaced(pair, axes)


def _compaction(
    seed: int, *, shift: float, lateral: float, frequency: float, noise: float
) -> Parts:
    earth = Strata(_period(frequency), seed=seed)
    in_bins = lateral / (1000 * INLINE.d)
    pair = surveys.compaction(
        (72, 72, 144), earth, size=shift / DT, lateral_size=in_bins, noise=noise
    )
    return _displaced(pair, [TIME, CROSSLINE, INLINE])


def _thin(seed: int, *, frequency: float, variance: float) -> Parts:
    parts = gathers.thin_layer(seed, frequency, variance)
    wavelet = _part(parts["wavelet"], [Axis(1, -0.1, DT, "Time", "s")])
    return {name: _part(samples, [TIME]) for name, samples in parts.items()} | {"wavelet": wavelet}


def _fivefold(seed: int, *, fold: int, shift: float, frequency: float, variance: float) -> Parts:
    traces, signal = gathers.fivefold(seed, fold, shift, frequency, variance)
    return {"gathers": _part(traces, [TIME, TRACE]), "signal": _part(signal, [TIME])}


def _stackable(
    traces: Array, signal: Array, axes: Sequence[Axis] = (TIME, OFFSET, MIDPOINT)
) -> dict[str, Part]:
    return {"gathers": _part(traces, axes), "signal": _part(signal, [axes[0], axes[2]])}


def _reflectors(
    seed: int, *, fold: int, stretch: float, frequency: float, variance: float
) -> Parts:
    recorded, corrected, signal = gathers.four_reflectors(seed, fold, stretch, frequency, variance)
    first, second = gathers.MIDPOINTS[:2]
    axes = [TIME, TRACE, Axis(1, first, round(second - first, 9), "Midpoint", "km")]
    return _stackable(corrected, signal, axes) | {"recorded": _part(recorded, axes)}


def _gulf(seed: int, *, fold: int, frequency: float, noise: float) -> Parts:
    return _stackable(*gathers.gulf_line(seed, fold, frequency, noise))


def _angles(seed: int, *, fold: int, illumination: float, variance: float) -> Parts:
    angle = Axis(1, 0, gathers.LARGEST_ANGLE / (fold - 1), "Angle", "degrees")
    axes = [Axis(1, 1, 0.01, "Depth", "km"), angle, DISTANCE]
    return _stackable(*gathers.angle_gathers(seed, fold, illumination, variance), axes)


def _marine(seed: int, *, fold: int, frequency: float, noise: float) -> Parts:
    return _stackable(*gathers.marine_line(seed, fold, _period(frequency), noise))


def _moveout(seed: int, *, fold: int, shift: float, frequency: float, noise: float) -> Parts:
    traces, flat = gathers.unflat_line(
        seed, fold=fold, moveout=shift / DT, period=_period(frequency), noise=noise
    )
    signal = flat.sum(1) / np.maximum(np.count_nonzero(flat, axis=1), 1)
    return _stackable(traces, signal) | {"flat": _part(flat, [TIME, OFFSET, MIDPOINT])}


def _lines(seed: int, *, shift: float, scale: float, phase: float) -> Parts:
    """Four lines run east, east1 to east4, and four run north, every 750 m."""
    errors = random_errors(8, np.random.default_rng(seed), 1000 * shift, scale, phase)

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


MODELS: dict[str, Callable[..., Parts]] = {
    "layers": _layers,
    "reservoir": _reservoir,
    "steam": _steam,
    "plume": _plume,
    "beds": _beds,
    "injection": _injection,
    "converted": _converted,
    "delivery": _delivery,
    "squeeze": _squeeze,
    "compaction": _compaction,
    "thin": _thin,
    "fivefold": _fivefold,
    "reflectors": _reflectors,
    "gulf": _gulf,
    "angles": _angles,
    "marine": _marine,
    "moveout": _moveout,
    "lines": _lines,
}
