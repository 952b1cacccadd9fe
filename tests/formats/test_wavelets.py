import numpy as np
import pytest

from seisalign.core.errors import InputError
from seisalign.formats.axis import Axis
from seisalign.formats.text import decoded
from seisalign.formats.wavelets import wavelet_of_table

TABLE = "Time (ms),Amplitude\n-8,-0.2\n-4,0.5\n0,1\n4,0.5\n8,-0.2\n"


def read(text):
    return wavelet_of_table(text, "w.csv", Axis(100, 0, 0.004, "Time", "s"), print, print).samples


@pytest.mark.parametrize(
    "text", [TABLE.replace("\n", ",\n"), TABLE.replace("\n0,", "\n,\n0,"), f"Well A,\n,\n{TABLE}"]
)
def test_the_empty_cells_of_a_spreadsheet_change_nothing(text):
    np.testing.assert_array_equal(read(text), read(TABLE))


@pytest.mark.parametrize(
    ("cell", "cause"), [("", "sample 3"), ("NaN", "sample 3"), ("(1)", "row 4")]
)
def test_a_sample_that_is_no_number_is_named(cell, cause):
    with pytest.raises(InputError, match=cause):
        read(TABLE.replace("0,1", f"0,{cell}"))


MS = np.arange(-20.0, 41, 2)
VALUES = np.round(np.cos(MS / 6) * np.exp(-((MS / 15) ** 2)), 6)
COLUMN = "".join(f"{x:.6f}\n" for x in VALUES)


def beside(labels):
    return "".join(f"{a:g} {x:.6f}\n" for a, x in zip(labels, VALUES, strict=True))


FILES = {
    "Petrel": f"WAVELET-NAME a 1\nWAVELET-TFS -20.0\nSAMPLE-RATE 2.0\nEOH\n{beside(MS + 20)}EOD\n",
    "Hampson-Russell": f"#STRATA_WHIST\nwell 7\n#STRATA_WPARAMS\n"
    f"~SR 2\n~TZ 11\n~NS 31\n~PR 0\n{COLUMN}",
    "OpendTect": "dTect V7.0\nWavelet\nMon 01 Jan 2024\n!\nLength: 31\nIndex First Sample: -10\n"
    f"Sample Rate: 2\n!\n{COLUMN}!\n",
    "Landmark": f"Landmark ASCII Wavelet\n31\n11\n2.00\n{COLUMN}",
    "Jason": f'"* well 3\n"wavelet", "none", "time", "ms"\n-20\n2\n31\n{COLUMN}',
    "numbered": f"# Sample interval: 2 ms\nSample Amplitude\n{beside(MS / 2)}",
}


def whole(text):
    return wavelet_of_table(text, "w.txt", Axis(100, 0, 0.004, "Time", "s"), print, print)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("name", FILES)
def test_each_package_gives_its_interval_and_its_time_zero(name, ending):
    found = whole(decoded(FILES[name].replace("\n", ending).encode(), name))
    assert (found.dt, found.t0) == pytest.approx((0.002, -0.02))
    np.testing.assert_array_equal(found.samples, VALUES)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("row", [0, 10, -1])
def test_a_garbled_row_is_never_dropped(name, row):
    at = FILES[name].rindex if row else FILES[name].index
    cell = f"{VALUES[row]:.6f}"
    text = FILES[name][: at(cell)] + cell + "x" + FILES[name][at(cell) + len(cell) :]
    with pytest.raises(InputError):
        whole(text)


@pytest.mark.parametrize(
    "header",
    [
        "# Bandwidth 5-60 Hz\n# dt=2",
        "Generated 3 March\nSample rate (ms): 2",
        "# Sampling rate 500 Hz",
    ],
)
def test_only_an_interval_is_taken_for_one(header):
    assert whole(f"{header}\n{COLUMN}").dt == pytest.approx(0.002)
    assert whole(f"# Bandwidth 5-60 Hz\n{COLUMN}").dt is None


def test_what_is_in_doubt_is_refused():
    with pytest.raises(InputError, match="-20ms"):
        whole(beside(MS).replace(" ", "ms,"))
    for text, cause in (f"31\n11\n2\n{COLUMN}", "header"), (f"# dt 4 ms\n{beside(MS)}", "interval"):
        with pytest.raises(InputError, match=cause):
            whole(text)


@pytest.mark.parametrize(
    "text",
    [
        f"Sample interval: 2 ms\nStart time: -20 ms\n{COLUMN}",
        f"# dt = 0.002 s\n# start time = -0.02 s\n{COLUMN}",
        f"Sample Interval: 2\nTime Zero Sample: 10\nTime Amplitude\n-----\n{beside(MS + 20)}",
        f"Sample Interval: 2\nTime Zero Sample: 11\nTime Amplitude\n-----\n{beside(MS + 20)}",
        FILES["Landmark"].replace("\n11\n", "\n10\n"),
        FILES["OpendTect"].replace("Rate: 2\n", "Rate: 0.002\nSample Rate.Unit: Seconds`s`1\n"),
        FILES["OpendTect"].replace("Rate: 2\n", "Rate: 2000\nSample Rate.Unit: Microseconds\n"),
    ],
)
def test_a_stated_start_or_zero_counts(text):
    found = whole(text)
    assert (found.dt, found.t0) == pytest.approx((0.002, -0.02))


def test_a_garbled_first_row_is_no_heading():
    with pytest.raises(InputError):
        whole(beside(MS).replace("-20 ", "-2O ", 1))
