import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from seisalign.plotting.drawing import _inner_ticks, _is_mathematics
from seisalign.plotting.panels import quantity_of


@given(st.floats(-100, 100), st.floats(0.01, 1000))
@example(0.96, 0.08000001)
def test_a_face_of_a_cube_has_two_ticks_to_give_its_scale(start, span):
    ticks = _inner_ticks(np.array([start, start + span]), 4)
    assert len(ticks) >= 2 and start < min(ticks) and max(ticks) < start + span


def test_mathematics_is_typeset_and_prices_are_not():
    assert all(map(_is_mathematics, [r"$\Delta t$ (ms)", "$V_p/V_s$", "$x$"]))
    assert not any(map(_is_mathematics, ["$5 to $10", "$5-$10", r"$\nosuch{$", "Shift"]))


def test_a_scale_changes_the_unit_of_a_label():
    keys = {"label": "Shift", "unit": "s"}
    assert [quantity_of(keys, x) for x in (1, 1000, 7)] == [
        "Shift (s)",
        "Shift (ms)",
        "Shift (s x 7)",
    ]
