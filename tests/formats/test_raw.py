import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from seisalign.formats.raw import consecutive


@given(st.lists(st.integers(-1, 12), max_size=20))
def test_runs_of_records_hold_each_number_once(numbers):
    numbers = np.array(numbers, np.intp)
    found, counts = np.full(numbers.size, -1), np.zeros(numbers.size)
    for first, places in consecutive(numbers):
        found[places] = first + np.arange(found[places].size)
        counts[places] += 1
    np.testing.assert_array_equal(found, numbers)
    np.testing.assert_array_equal(counts, numbers >= 0)
