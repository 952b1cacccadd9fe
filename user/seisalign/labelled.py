"""Let the library's functions take and return xarray's DataArrays. xarray is never imported."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from seisalign.errors import require

TIME_NAMES = "twt", "time", "depth", "samples", "tvd", "tvdss", "t", "z"
TIMES = "shift", "uncertainty", "statics"  # parts of a result that are in the unit of time
GIVEN = "wavelet", "warnings"  # parts that are no images

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def takes_labelled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Dimensions may be in any order, and `dt` and `t0` come from the coordinates of time."""
    signature = inspect.signature(function)

    @wraps(function)
    def wrapped(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if not any(map(_is_labelled, (*args, *keywords.values()))):
            return function(*args, **keywords)
        call = signature.bind_partial(*args, **keywords)
        model = call.arguments.get("pp")
        if not _is_labelled(model):
            model = next(x for x in call.arguments.values() if _is_labelled(x))
        frame = Frame.of(model)
        sampling = dict(zip(("t0", "dt"), frame.sampling, strict=True))
        sampling["spacing"] = frame.sampling[1]
        for name, value in call.arguments.items():
            own = frame
            if name == "ps" and _is_labelled(value):  # which has times of its own
                own = replace(frame, time=Frame.of(value).time, model=value)
                frame.plain(value.isel({own.time: 0}, drop=True), name)
                sampling |= dict(zip(("ps_t0", "ps_dt"), own.sampling, strict=True))
            call.arguments[name] = own.plain(value, name)
        for name in sampling.keys() & signature.parameters.keys():
            call.arguments.setdefault(name, sampling[name])
        found: Result = frame.labelled(function(*call.args, **call.kwargs))
        return found

    return wrapped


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
        values = self.model[self.time].values
        require(values.dtype.kind in "fiu", f"{self.time} must hold numbers, not {values.dtype}")
        step = float(values[-1] - values[0]) / (values.size - 1) if values.size > 1 else 1.0
        even = step > 0 and np.allclose(np.diff(values), step, rtol=1e-2)
        require(even, f"the coordinates of {self.time} must rise evenly")
        return float(values[0]), step

    def plain(self, value: Any, name: str) -> Any:
        """Images, horizons and lists of them, as arrays in the order of the library."""
        if isinstance(value, list | tuple):
            return type(value)(self.plain(x, name) for x in value)
        if not _is_labelled(value):
            return value
        order = [x for x in (*self.lateral, self.time) if x in value.dims]
        lateral = len(order) - (self.time in order)
        require(
            len(order) == value.ndim and lateral in (0, len(self.lateral)),
            f"{name} has the dimensions {value.dims}, and not {self.model.dims}",
        )
        for dimension in order:
            own, wanted = value[dimension].values, self.model[dimension].values
            same = own.shape == wanted.shape and np.allclose(own, wanted, rtol=1e-7)
            require(same, f"{name} has other coordinates of {dimension}; align the arrays first")
        return value.transpose(*order).values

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
        unit = self.model[self.time].attrs.get("units")
        attrs = {"units": unit} if unit and name in TIMES and found.ndim <= self.model.ndim else {}
        made = type(like)(found, like.coords, like.dims, name or None, attrs)
        return made.transpose(..., *self.model.dims, missing_dims="ignore")
