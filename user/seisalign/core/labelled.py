"""Let the library's functions take and return xarray's DataArrays. xarray is never imported."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

import seisalign
from seisalign.core.errors import require
from seisalign.core.m8r_files import is_m8r_file, takes_m8r_files
from seisalign.core.units import SECONDS, TIME_NAMES, conversion, is_depth, metres_a_second

TIMES = "shift", "uncertainty", "statics"  # parts of a result that are in the unit of time
GIVEN_TIMES = "shift", "gate", "horizons"  # and such arguments
COMPONENT = "component"
GIVEN = "wavelet", "wavelets", "warnings"  # parts that are no images

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def takes_labelled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Dimensions may be in any order, and `dt` and `t0` come from the coordinates of time."""
    signature = inspect.signature(function)
    lenient = not {"dt", "pp"} & signature.parameters.keys()  # such a one needs no names of axes

    @wraps(function)
    def wrapped(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if not any(map(_is_labelled, _arrays(*args, *keywords.values()))):
            return function(*args, **keywords)
        call = signature.bind_partial(*args, **keywords)
        if lenient and not any(map(_has_time, call.arguments.values())):
            return function(*args, **keywords)
        model = call.arguments.get("pp")
        if not _is_labelled(model):
            model = next(filter(_is_labelled, _arrays(*call.arguments.values())))
        frame = Frame.of(model)
        sampling = dict(zip(("t0", "dt"), frame.sampling, strict=True))
        sampling["spacing"] = frame.sampling[1]
        for name, value in call.arguments.items():
            own = frame
            if name == "ps" and _is_labelled(value):  # which has times of its own
                own = replace(frame, time=Frame.of(value).time, model=value)
                frame.plain(value.isel({own.time: 0}, drop=True), name)
                times = np.multiply(own.sampling, frame.factor(own.unit, name)).tolist()
                sampling |= dict(zip(("ps_t0", "ps_dt"), times, strict=True))
            if name == "wavelet" and _is_labelled(value):
                call.arguments[name] = _wavelet(value, frame)
            elif name == "wavelets" and value is not None:
                call.arguments[name] = [_wavelet(x, frame) if _is_labelled(x) else x for x in value]
            else:
                call.arguments[name] = own.plain(value, name)
        for name in sampling.keys() & signature.parameters.keys():
            given = call.arguments.setdefault(name, sampling[name])
            require(
                name != "dt" or not frame.unit or np.isclose(given, sampling[name], 1e-3),
                f"dt={given} disagrees with {frame.time}, which is {sampling[name]:g} {frame.unit} "
                "apart; leave dt out",
            )
        found: Result = frame.labelled(function(*call.args, **call.kwargs))
        return found

    return takes_m8r_files(wrapped)


def depth_needs_velocity(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Refuse a DataArray or an `m8r.File` that says it is in depth, unless `velocity` is given."""

    @wraps(function)
    def checked(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if keywords.get("velocity") is None:
            require(
                not any(map(_is_in_depth, _arrays(*args, *keywords.values()))),
                "the data are in depth; give velocity=, the one that they were migrated with",
            )
        return function(*args, **keywords)

    return checked


def _arrays(*arguments: Any) -> list[Any]:
    """Return the arguments, and the first item of each list among them, as of stacks."""
    return [*arguments, *(x[0] for x in arguments if isinstance(x, list | tuple) and x)]


def _is_in_depth(value: Any) -> bool:
    if is_m8r_file(value):
        return is_depth(value.string("label1") or "", value.string("unit1") or "")
    return _has_time(value) and Frame.of(value).is_depth


def sampling_of(coordinate: Any) -> tuple[float, float]:
    """Its first value and its interval."""
    values, name = coordinate.values, coordinate.name
    require(values.dtype.kind in "fiu", f"{name} must hold numbers, not {values.dtype}")
    values = values.astype(float)
    step = float(values[-1] - values[0]) / (values.size - 1) if values.size > 1 else 1.0
    even = step and np.allclose(np.diff(values), step, rtol=1e-2, atol=0)
    require(even, f"the coordinates of {name} must rise evenly")
    return float(values[0]), step


def _wavelet(value: Any, frame: "Frame") -> Any:
    own = Frame.of(value)
    if frame.is_depth:
        require(own.unit.lower() in SECONDS, "for depths, the wavelet needs a unit of time")
    factor = SECONDS[own.unit.lower()] if frame.is_depth else frame.factor(own.unit, "the wavelet")
    first, step = np.multiply(own.sampling, factor).tolist()
    return seisalign.Wavelet(value.values, step, first if first < 0 else None)


def _has_time(value: Any) -> bool:
    return _is_labelled(value) and any(str(x).lower() in TIME_NAMES for x in value.dims)


def _is_labelled(value: object) -> bool:
    return type(value).__name__ == "DataArray" and hasattr(value, "dims")


@dataclass(frozen=True)
class Frame:
    """The DataArray whose coordinates the results get, and its dimensions with `time` apart."""

    model: Any
    lateral: tuple[str, ...]
    time: str

    @staticmethod
    def of(model: Any) -> "Frame":
        found = [name for name in model.dims if str(name).lower() in TIME_NAMES]
        require(
            len(found) == 1,
            f"one of the dimensions {model.dims} must be named {' or '.join(TIME_NAMES[:4])}",
        )
        return Frame(model, tuple(name for name in model.dims if name != found[0]), found[0])

    @property
    def sampling(self) -> tuple[float, float]:
        """The first time and the interval."""
        first, step = sampling_of(self.model[self.time])
        require(step > 0, f"the coordinates of {self.time} must rise evenly")
        return first, step

    @property
    def unit(self) -> str:
        return str(self.model[self.time].attrs.get("units", ""))

    @property
    def is_depth(self) -> bool:
        return is_depth(str(self.time), self.unit)

    def plain(self, value: Any, name: str) -> Any:
        """Images, horizons and lists of them, as arrays in the library's order and unit."""
        if isinstance(value, list | tuple):
            return type(value)(self.plain(x, name) for x in value)
        if not _is_labelled(value):
            return value
        order = [x for x in (COMPONENT, *self.lateral, self.time) if x in value.dims]
        lateral = len(set(order) & set(self.lateral))
        require(
            len(order) == value.ndim and lateral in (0, len(self.lateral)),
            f"{name} has the dimensions {value.dims}, and not {self.model.dims}",
        )
        for dimension in set(order) - {COMPONENT}:
            own, wanted = value[dimension].values, self.model[dimension].values
            numbers = own.shape == wanted.shape and {own.dtype.kind, wanted.dtype.kind} <= {*"fiu"}
            same = np.allclose(own, wanted, rtol=1e-7) if numbers else np.array_equal(own, wanted)
            require(same, f"{name} has other coordinates of {dimension}; align the arrays first")
        if COMPONENT in order:
            value = value.sel({COMPONENT: [self.time, *self.lateral[::-1]]})
        values = value.transpose(*order).values
        if name in GIVEN_TIMES:
            values = values * self.factor(value.attrs.get("units", ""), name)
        if name == "velocity" and (unit := value.attrs.get("units")) and self.unit:
            size, metres = metres_a_second(unit), conversion(self.unit, "m")
            require(size and metres, f"velocity is in {unit}, but {self.time} is in {self.unit}")
            values = values * (size or 1) / (metres or 1)
        if self.time in order and values.dtype.kind == "f":  # as segysak leaves missing traces
            values = np.where(np.isnan(values).all(-1, keepdims=True), 0, values)
        return values

    def factor(self, unit: str, name: str) -> float:
        """Return the factor from a `unit` to that of time, if both are stated."""
        found = conversion(unit, self.unit) if unit and self.unit and unit != self.unit else 1.0
        require(found, f"{name} is in {unit}, but {self.time} is in {self.unit}")
        return found or 1.0

    def labelled(self, found: Any, name: str = "") -> Any:
        if isinstance(found, list):
            return list(map(self.labelled, found))
        if is_dataclass(found) and not isinstance(found, type):
            names = (field.name for field in fields(found) if field.name not in GIVEN)
            return replace(found, **{x: self.labelled(getattr(found, x), x) for x in names})
        like = self.model.transpose(*self.lateral, self.time)
        if not isinstance(found, np.ndarray | np.floating):
            return found
        if found.shape == like.shape[:-1]:
            like = like.isel({self.time: 0}, drop=True)
        elif found.shape[1:] == like.shape:
            like = like.expand_dims(component=[self.time, *self.lateral[::-1]])
        if found.shape != like.shape:
            return found
        unit = self.unit
        attrs = {"units": unit} if unit and name in TIMES and found.ndim <= self.model.ndim else {}
        made = type(like)(found, like.coords, like.dims, name or None, attrs)
        return made.transpose(..., *self.model.dims, missing_dims="ignore")
