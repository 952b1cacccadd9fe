"""Let the library's functions take their sampling from an `m8r.File`. m8r is never imported."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from math import isclose
from typing import Any, ParamSpec, TypeVar

from seisalign.core.errors import require

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def takes_m8r_files(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Fill `dt`, `t0` and their like from the header of a file, unless the caller gives them."""
    signature = inspect.signature(function)

    @wraps(function)
    def wrapped(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if not any(map(is_m8r_file, (*args, *keywords.values()))):
            return function(*args, **keywords)
        call = signature.bind_partial(*args, **keywords)
        files = {name: value for name, value in call.arguments.items() if is_m8r_file(value)}
        sampling = _sampling(files)
        if "monitor_dt" not in signature.parameters:
            _require_one_time_axis(sampling)
        # With another `dt` the caller has chosen another unit, which the header does not know.
        if isclose(call.arguments.get("dt", sampling["dt"]), sampling["dt"], rel_tol=1e-5):
            for name in sampling.keys() & signature.parameters.keys():
                call.arguments.setdefault(name, sampling[name])
        return function(*call.args, **call.kwargs)

    return wrapped


def is_m8r_file(value: object) -> bool:
    return hasattr(value, "narray") and hasattr(value, "tag")


def _axis(file: Any, number: int) -> tuple[float, float]:
    """The origin and the interval of an axis, with Madagascar's defaults."""
    return file.float(f"o{number}") or 0.0, file.float(f"d{number}") or 1.0


def _sampling(files: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that the headers give, by their names in the library."""
    grid = files.get("base", files.get("pp", next(iter(files.values()))))
    t0, dt = _axis(grid, 1)
    axes = range(len(grid.shape()), 0, -1)
    sampling = {"t0": t0, "dt": dt, "spacing": [_axis(grid, number)[1] for number in axes]}
    for name in files.keys() & {"monitor", "ps"}:
        sampling[f"{name}_t0"], sampling[f"{name}_dt"] = _axis(files[name], 1)
    if "scan" in files:
        sampling["g0"], sampling["dg"] = _axis(files["scan"], 2)
    return sampling


def _require_one_time_axis(sampling: Mapping[str, Any]) -> None:
    t0, dt = sampling["t0"], sampling["dt"]
    monitor_t0, monitor_dt = sampling.get("monitor_t0", t0), sampling.get("monitor_dt", dt)
    require(
        isclose(monitor_dt, dt, rel_tol=1e-5) and abs(monitor_t0 - t0) < 1e-3 * abs(dt),
        f"the monitor has o1={monitor_t0:g} d1={monitor_dt:g}, but the base has o1={t0:g} "
        f"d1={dt:g}; put them on one time axis",
    )
