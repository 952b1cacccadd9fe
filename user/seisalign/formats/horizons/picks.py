"""The picks of a horizon file, before they are put on a survey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.core.errors import require, some_names
from seisalign.formats.tables.numbers import is_null
from seisalign.kernels.arrays import Array

ROLES = "inline", "crossline", "cdp", "shot", "x", "y", "z"
MORE_NULLS = 9999900.0, 9999999.0, 999999.0, 99999.0, 9999.25, -9999999.0


@dataclass(frozen=True)
class Picks:
    """`columns` is (column, pick), and `roles` has the column of each role that the file names.

    `names` has the horizon or the line of each pick. `unit` and `null` are those that it states.
    A grid has the diagonal of its `cell`.
    """

    layout: str
    columns: Array
    roles: Mapping[str, int]
    names: Sequence[str] = ()
    unit: str = ""
    null: float | None = None
    cell: float = 0.0

    def kept(self, some: Array) -> "Picks":
        names = np.array(self.names, object)[some].tolist() if self.names else ()
        return replace(self, columns=self.columns[:, some], names=names)

    def named(self, name: str, path: str) -> "Picks":
        listed = some_names(list(dict.fromkeys(self.names))) or "no names"
        require(name in self.names, f"{path} has no horizon or line {name}, but {listed}")
        return self.kept(np.array(self.names, object) == name)

    def nulls(self, values: Array) -> Array:
        """Zero stands for no pick too, if all other times are far from it."""
        found = (
            ~np.isfinite(values)
            | is_null(values)
            | np.isin(values, [*MORE_NULLS, np.nan if self.null is None else self.null])
        )
        found |= np.all(self.columns == 999, axis=0) & (len(self.columns) > 2)  # Irap's end mark
        others = np.abs(values[~found & (values != 0)])
        apart = others.size and others.min() > max(np.ptp(others) / 10, others.max() / 20)
        return np.asarray(found | (values == 0) & bool(apart))
