import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from seisalign.plotting.drawing import _inner_ticks


@given(st.floats(-100, 100), st.floats(0.01, 1000))
@example(0.96, 0.08000001)
def test_a_face_of_a_cube_has_two_ticks_to_give_its_scale(start, span):
    ticks = _inner_ticks(np.array([start, start + span]), 4)
    assert len(ticks) >= 2 and start < min(ticks) and max(ticks) < start + span
