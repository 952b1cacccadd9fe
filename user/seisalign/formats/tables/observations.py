"""A map and its errors, as the table of seismic observations that ERT reads."""

import numpy as np

from seisalign.core.errors import require
from seisalign.formats.places import GEOGRAPHIC, Places
from seisalign.formats.tables.table import write_table
from seisalign.kernels.arrays import Array


def write_observations(path: str, places: Places, values: Array, errors: Array) -> None:
    """Traces without a place, a value or an error are left out, since ERT refuses them."""
    require(places.unit != GEOGRAPHIC, "observations need projected coordinates, not degrees")
    kept = np.isfinite(values) & (errors > 0) & np.isfinite(places.xy).all(1)
    x, y = places.xy[kept].T
    observed, error = (np.char.mod("%.7g", z[kept]).astype(float) for z in (values, errors))
    write_table(path, {"X_UTME": x, "Y_UTMN": y, "OBS": observed, "OBS_ERROR": error})
