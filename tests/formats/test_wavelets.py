import numpy as np
import pytest

from seisalign.errors import InputError
from seisalign.formats.axis import Axis
from seisalign.formats.wavelets import wavelet_of_table

TABLE = "Time (ms),Amplitude\n-8,-0.2\n-4,0.5\n0,1\n4,0.5\n8,-0.2\n"


def read(text):
    return wavelet_of_table(text, "w.csv", Axis(100, 0, 0.004, "Time", "s"), print).samples


@pytest.mark.parametrize(
    "text", [TABLE.replace("\n", ",\n"), TABLE.replace("\n0,", "\n,\n0,"), f"Well A,\n,\n{TABLE}"]
)
def test_the_empty_cells_of_a_spreadsheet_change_nothing(text):
    np.testing.assert_array_equal(read(text), read(TABLE))


@pytest.mark.parametrize(
    ("cell", "cause"), [("", "sample 3"), ("NaN", "sample 3"), ("(1)", "1 rows that are not")]
)
def test_a_sample_that_is_no_number_is_named(cell, cause):
    with pytest.raises(InputError, match=cause):
        read(TABLE.replace("0,1", f"0,{cell}"))
