"""The colour scales of `sfpanel`, by the names that Matplotlib has for them.

This module imports nothing, so that the program's manual prints at once.
"""

OUR_COLORS = {
    "gray": "gray",
    "signed": "RdBu_r",
    "softer": "RdBu",  # for a change of velocity, whose fall is red by custom
    "level": "viridis",
    "heat": "YlOrRd",
}
# Every other scale is centred on zero, as those of Madagascar's sfgrey are.
ONE_SIDED = "level", "heat"

_LETTERS = {
    "a": "hsv",
    "b": "bone",
    "c": "cool",
    "e": "bwr",
    "f": "flag",
    "g": "RdGy_r",
    "h": "hot",
    "i": "gray",
    "j": "jet",
    "l": "copper",
    "p": "pink",
    "t": "RdYlGn_r",
    "w": "twilight",
    "x": "cubehelix",
}
_REVERSED = {
    letter.upper(): name.removesuffix("_r") if name.endswith("_r") else f"{name}_r"
    for letter, name in _LETTERS.items()
}
_NAMED = {name: name for name in ("seismic", "viridis", "magma", "inferno", "plasma")}
COLOR_MAPS = OUR_COLORS | _LETTERS | _REVERSED | _NAMED
