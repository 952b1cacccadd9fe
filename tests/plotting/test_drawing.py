from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from matplotlib import colormaps
from matplotlib.image import imread

from seisalign.formats.quantities import Quantity
from seisalign.plotting.colors import COLOR_MAPS
from seisalign.plotting.drawing import _color_scales, _inner_ticks, _is_mathematics, _scale_of
from seisalign.plotting.layers import load_panel
from seisalign.plotting.panels import title_of
from support import write_rsf


@given(st.floats(-100, 100), st.floats(0.01, 1000))
@example(0.96, 0.08000001)
def test_a_face_of_a_cube_has_two_ticks_to_give_its_scale(start, span):
    ticks = _inner_ticks(np.array([start, start + span]), 4)
    assert len(ticks) >= 2 and start < min(ticks) and max(ticks) < start + span


def test_mathematics_is_typeset_and_prices_are_not():
    assert all(map(_is_mathematics, [r"$\Delta t$ (ms)", "$V_p/V_s$", "$x$"]))
    assert not any(map(_is_mathematics, ["$5 to $10", "$5-$10", r"$\nosuch{$", "Shift"]))


def test_a_scale_changes_the_unit_of_a_label():
    shift = Quantity("Shift", unit="s")
    assert [title_of(shift, x) for x in (1, 1000, 7)] == [
        "Shift (s)",
        "Shift (ms)",
        "Shift (s x 7)",
    ]


def test_clips_follow_madagascars_and_give_a_panel_its_own_scale(sh):
    write_rsf("a.rsf", np.linspace(-1, 3, 400).reshape(20, 20))
    limits = {
        "clip=2": (-2, 2),
        "pclip=75": (-2, 2),
        "pclip=100 bias=1": (-1, 3),
        "clip=1.5 allpos=y": (0, 1.5),
        "low=-4 high=4": (-4, 4),
    }
    layers = []
    for options, expected in limits.items():
        sh(f"sfpanel < a.rsf color=j {options} > a.panel")
        layers += load_panel(Path("a.panel").read_bytes(), "a.panel")
        norm = _color_scales(layers)[_scale_of(layers[-1])].norm
        assert (norm.vmin, norm.vmax) == pytest.approx(expected, abs=0.01)
    sh.refuses("sfpanel < a.rsf clip=1 high=2 > a.panel", "not both")
    sh.refuses("sfpanel < a.rsf color=q > a.panel", "color=q", "signed")


def test_a_panel_can_be_piped_into_a_figure(sh):
    write_rsf("a.rsf", np.eye(9), o1=-0.016, o2=-4, d2=1)
    sh("sfpanel < a.rsf color=G zero=y cross=0.004,1 | sffigure png=a.png > a.pdf")
    pixels = np.rint(255 * imread("a.png")[..., :3])
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
    assert np.all(pixels == (30, 120, 255), axis=-1).sum() > 1000  # the blue of the cross
    assert set(COLOR_MAPS.values()) <= set(colormaps)
