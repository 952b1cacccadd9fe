"""The three things in which lines can fail to tie."""

from collections.abc import Collection

from seisalign.core.checks import one_of
from seisalign.core.errors import require

QUANTITIES = "shift", "scale", "phase"


def as_quantities(fit: Collection[str]) -> frozenset[str]:
    """Some of them, by name."""
    names = frozenset([fit] if isinstance(fit, str) else fit)
    require(names, "fit must name at least one of shift, scale and phase")
    for name in sorted(names):
        one_of("fit", name, QUANTITIES)
    return names
