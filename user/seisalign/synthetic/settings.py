"""The parameters of each model of `sfsynthetic`, and their defaults.

This module imports nothing, so that the program's manual prints at once.
"""

from typing import Any

DEFAULTS: dict[str, dict[str, Any]] = {
    "layers": {
        "thicknesses": [300, 500, 600, 700, 800],
        "velocities": [1500, 1700, 2000, 2300, 2400, 2500],
        "layer": 3,
        "change": 0.1,
        "frequency": 10,
        "noise": 0,
    },
    "reservoir": {"change": -0.1, "overburden": -0.05, "frequency": 30, "noise": 0},
    "steam": {"shift": 0.01, "brightening": 0.8, "frequency": 31.25, "noise": 0.1},
    "plume": {"shift": 0.052, "frequency": 25, "noise": 0.3},
    "beds": {"change": -0.2, "frequency": 250 / 9, "noise": 0.15},
    "injection": {"frequency": 31.25, "noise": 0.1},
    "delivery": {"change": -0.14, "noise": 0.08},
    "squeeze": {"shift": 3, "period": 8, "grain": 0.2, "noise": 0},
    "compaction": {"shift": 0.004, "lateral": 5, "frequency": 31.25, "noise": 0.1},
    "converted": {"vpvs": 3.2, "phase": 60, "frequency": 250 / 9, "noise": 0.3},
    "thin": {"frequency": 25, "variance": 0.07},
    "fivefold": {"fold": 5, "shift": -0.028, "frequency": 12.5, "variance": 0.01},
    "reflectors": {"fold": 12, "stretch": 2, "frequency": 25, "variance": 0.05},
    "gulf": {"fold": 24, "frequency": 25, "noise": 2},
    "angles": {"fold": 41, "illumination": 0.25, "variance": 0.02},
    "marine": {"fold": 12, "frequency": 250 / 9, "noise": 0.45},
    "moveout": {"fold": 24, "shift": 0.02, "frequency": 250 / 9, "noise": 0.3},
    "lines": {"shift": 0.03, "scale": 3, "phase": 180},
}
