"""Files with the habits of real deliveries are read right, warned of, or refused."""

from pathlib import Path

import numpy as np
import pytest
import segyio

import segy_bytes as segy
from segy_bytes import CROSSLINE, CUBE, GRID, INLINE, REVISION_0, REVISION_2, text_block
from seisalign import InputError
from seisalign.formats.opening import open_volume
from seisalign.formats.scratch import Scratch
from seisalign.formats.segy.reading import SegyOptions
from seisalign.synthetic.strata import Strata, grid
from support import inner_rms, read_keys, read_rsf, relative, write_rsf

ONE = (INLINE == 2) & (CROSSLINE == 3)
ALONG = np.arange(30)
SUBTRACT = "sfrepeatability input=m.sgy other=b.sgy gate=0.04,0.2 output=nrms.rsf"


def opened(name="a.sgy", **options):
    warnings = []
    return open_volume(name, Scratch(), SegyOptions(**options), warn=warnings.append), warnings


def unnormalised_ibm(values):
    bits = (values < 0) * 2**31 + (0x45 << 24) + 16 * np.abs(values)
    return bits.astype(">u4").tobytes()


FORMS = {
    "IBM floats that are not normalised": {"binary": {(3225, "h"): 1}, "coded": unnormalised_ibm},
    "a weighting factor": {
        "samples": CUBE * 2.0 ** INLINE[..., None],
        "trace": GRID | {(169, "h"): INLINE},
    },
    "junk for a revision": {"binary": {(3501, "H"): 0x7700, (3269, "i"): 999, (3507, "h"): 3}},
    "junk where revision 0 has no words": {
        "binary": REVISION_0 | {(3505, "h"): 0x2020, (3529, "i"): 7}
    },
    "the count only in the traces": {"binary": {(3221, "H"): 0}},
    "the interval only in the traces": {"binary": {(3217, "H"): 0}},
    "an extended count and interval": {
        "binary": REVISION_2
        | {(3221, "H"): 0, (3217, "H"): 0, (3269, "i"): 60, (3273, "d"): 4000.0},
        "trace": GRID | {(115, "H"): 0, (117, "H"): 0},
    },
    "extension headers": {
        "binary": REVISION_2 | {(3507, "h"): 2},
        "coded": lambda values: bytes(480) + values.astype(">f4").tobytes(),
    },
    "trailers": {"binary": REVISION_2 | {(3529, "i"): 2}, "after": 2 * text_block("end")},
    "uncounted text headers": {
        "binary": {(3505, "h"): -1},
        "before": text_block("more") + text_block("((SEG: EndText))"),
    },
    "big-endian Seismic Unix": {"binary": None},
    "little-endian Seismic Unix": {"binary": None, "order": "<"},
}


@pytest.mark.parametrize("form", FORMS)
def test_an_unusual_form_is_read_exactly_and_written_back(form, sh):
    segy.write("a.sgy", **FORMS[form])
    volume, warnings = opened()
    np.testing.assert_array_equal(volume.read(), CUBE)
    assert volume.dt == 0.004 and not warnings
    write_rsf("u.rsf", 0 * CUBE, o2=50, d2=1, o3=10, d3=1)
    sh(f"sfapplyshift input=a.sgy shifts=u.rsf output=out{volume.ending}")
    again, warnings = opened(f"out{volume.ending}")
    np.testing.assert_array_equal(again.read(), CUBE)
    assert again.header.axes == volume.header.axes and not warnings


def test_ieee_floats_under_the_ibm_code_are_noticed(sh, rng):
    samples = rng.standard_normal((4, 5, 200)).astype("f4")
    segy.write("a.sgy", samples, binary={(3225, "h"): 1})
    volume, (warning,) = opened()
    np.testing.assert_array_equal(volume.read(), samples)
    assert "IEEE" in warning


@pytest.mark.parametrize(
    "trace",
    [
        GRID | {(29, "h"): 1 + 2 * ONE},
        {key: x * ~ONE for key, x in GRID.items()} | {(29, "h"): 1 + ONE},
    ],
)
def test_a_dummy_trace_or_a_dead_one_without_a_place_is_zero_on_the_same_grid(trace, sh):
    segy.write("a.sgy", np.where(ONE[..., None], -999.25, CUBE), trace)
    np.testing.assert_array_equal(opened()[0].read(), CUBE * ~ONE[..., None])


@pytest.mark.parametrize(
    ("monitor", "values"),
    [
        ({"trace": GRID | {(117, "H"): 2000}}, ["4000", "2000"]),
        ({"trace": GRID | {(105, "h"): 12}}, ["12 ms", "0 ms"]),
        (
            {"trace": GRID | {(181, "i"): 5075 + 25 * CROSSLINE, (185, "i"): 25 * INLINE}},
            ["5075", "5000"],
        ),
    ],
)
def test_headers_that_disagree_get_a_warning_with_both_values(monitor, values, sh):
    segy.write("b.sgy", trace=GRID | {(181, "i"): 5000 + 25 * CROSSLINE, (185, "i"): 25 * INLINE})
    segy.write("m.sgy", **monitor)
    (warning,) = [line for line in sh(SUBTRACT).stderr.splitlines() if "warning" in line]
    assert all(value in warning for value in values)


def test_a_resampled_output_agrees_with_itself(sh):
    times = {(109, "h"): 1000, (113, "h"): 1200, (215, "h"): -10, (117, "H"): 2000}
    segy.write("m.sgy", trace=GRID | times, binary={(3217, "H"): 2000})
    segy.write("b.sgy", CUBE[..., :20], GRID | {(109, "h"): 120})
    sh("sflocalsim input=m.sgy other=b.sgy output=out.sgy")
    binary = [segy.word("out.sgy", byte, "H") for byte in (3217, 3221)]
    trace = [segy.word("out.sgy", 3600 + byte, "h") for byte in (117, 115, 109, 113, 215)]
    assert binary == [4000, 20] and trace == [4000, 20, 120, 120, 1]


def test_shifts_keep_their_unit_through_segy(sh):
    x, t = grid((30, 150))
    for name, delay in ("b.rsf", 0), ("m.rsf", 0.6):
        write_rsf(name, Strata().image([x, t - delay]), d1=4, unit1="ms")
    sh("sfregister < m.rsf other=b.rsf shifts=u.sgy > r.rsf")
    sh("sfapplyshift < m.rsf shifts=u.sgy > again.rsf")
    assert np.median(opened("u.sgy")[0].read()) == pytest.approx(0.0024, rel=0.01)
    assert relative(read_rsf("again.rsf"), read_rsf("r.rsf")) < 1e-3


def test_depth_is_read_from_the_headers_or_by_domain_and_never_mixed_with_time(sh):
    binary = REVISION_2 | {(3217, "H"): 5000, (3255, "h"): 2}
    segy.write("m.sgy", trace=GRID | {(29, "h"): 25, (117, "H"): 5000}, binary=binary)
    segy.write("b.sgy")
    assert (opened("m.sgy")[0].dt, opened("m.sgy")[0].header.time.unit) == (5, "ft")
    assert opened("b.sgy", domain="depth")[0].header.time.unit == "m"
    sh.refuses("sfregister input=m.sgy other=b.sgy output=r.rsf", "ft")


def test_lines_are_paired_by_their_numbers_or_not_at_all(sh):
    line = np.random.default_rng(0).standard_normal((35, 60))
    segy.write("b.sgy", line[:30], {(byte, "i"): 1 + ALONG for byte in (21, 189, 193)})
    segy.write("m.sgy", line[5:], {(byte, "i"): 6 + ALONG for byte in (21, 189, 193)})
    sh(SUBTRACT)
    np.testing.assert_array_equal(read_rsf("nrms.rsf"), np.zeros(25))
    segy.write("b.sgy", line[:30], {(21, "i"): np.where(ALONG == 9, 9, 1 + ALONG)})
    segy.write("m.sgy", line[5:], {(21, "i"): np.where(ALONG == 4, 9, 6 + ALONG)})
    sh.refuses(SUBTRACT, "repeats CDP 9")


def test_each_input_can_have_its_line_numbers_at_its_own_bytes(sh):
    segy.write("m.sgy", trace={(201, "i"): 10 + INLINE, (205, "i"): 50 + CROSSLINE})
    segy.write("b.sgy")
    sh(f"{SUBTRACT} iline=201,189 xline=205,193")
    assert not read_rsf("nrms.rsf").any()
    sh.refuses(f"{SUBTRACT} iline=201,189,9 xline=205,193", "3 bytes for 2 inputs")


def test_gathers_without_offsets_are_gathers(sh):
    segy.write("g.sgy", trace={(21, "i"): 1 + INLINE, (25, "i"): 1 + CROSSLINE})
    sh("sfsimstack input=g.sgy method=mean output=s.sgy")
    with segyio.open("s.sgy", ignore_geometry=True) as stack:
        assert relative(stack.trace.raw[:], CUBE.sum(1) / np.count_nonzero(CUBE, 1)) < 0.05


def test_zero_crossings_of_small_integers_are_not_mutes(sh, rng):
    x, t = grid((40, 200))
    for name, delay in ("b.rsf", 0), ("m.rsf", 0.6):
        write_rsf(name, np.rint(3 * Strata().image([x, t - delay])))
    sh("sfregister < m.rsf other=b.rsf uncertainty=e.rsf > r.rsf")
    assert inner_rms(read_rsf("e.rsf")) < 0.02 * 0.004


def write_lines(east=(), north=(), binaries=((), ()), code="i"):
    """Line b crosses line a at (450400, 6780300), and is twice as strong."""
    Path("lines").mkdir()
    traces = np.tile(Strata().image(grid((200,))), (30, 1))
    places = (450000 + 25 * ALONG, 6780300), (450400, 6780000 + 25 * ALONG)
    for k, (name, words) in enumerate((("a.dat", east), ("b", north))):
        xy = {(byte, code): values for byte, values in zip((181, 185), places[k], strict=True)}
        segy.write(
            f"lines/{name}",
            (1 + k) * traces,
            {(21, "i"): 1 + ALONG} | xy | dict(words),
            binaries[k],
        )


FEET = {(181, "i"): 450400 / 0.3048, (185, "i"): (6780000 + 25 * ALONG) / 0.3048}


@pytest.mark.parametrize(
    "lines", [{}, {"code": "f"}, {"north": FEET, "binaries": ({(3255, "h"): 1}, {(3255, "h"): 2})}]
)
def test_lines_of_any_ending_tie_whatever_their_coordinates_are_in(lines, sh):
    write_lines(**lines)
    done = sh("sfmistiemeasure lines")
    tie = dict(zip(*(row.split(",") for row in done.stdout.splitlines()), strict=True))
    assert float(tie["scale"]) == pytest.approx(2, abs=0.01)
    assert float(tie["x"]) == pytest.approx(450400, abs=1)
    assert done.stderr.count("floats") == ("code" in lines)  # once, for both files


@pytest.mark.parametrize(
    ("north", "causes"),
    [
        ({(181, "i"): 470000}, ["450000", "470000"]),
        ({(89, "h"): 2, (181, "i"): 7200, (185, "i"): 200000 + ALONG}, ["geographic", "projected"]),
    ],
)
def test_lines_that_cannot_meet_are_refused_with_where_they_are(north, causes, sh):
    write_lines(north=north)
    sh.refuses("sfmistiemeasure lines", *causes)


def test_two_binaries_of_one_relative_name_get_a_warning(sh):
    Path("data").mkdir()
    Path("data/a.rsf").write_text('n1=4 data_format=native_float in="a.rsf@"')
    for path, value in ("data/a.rsf@", 1), ("a.rsf@", 2):
        np.full(4, value, "f4").tofile(path)
    volume, (warning,) = opened("data/a.rsf")
    assert volume.read().tolist() == [1] * 4 and "a.rsf@" in warning


def test_a_file_that_is_cut_short_is_still_refused(sh):
    segy.write("a.sgy")
    Path("a.sgy").write_bytes(Path("a.sgy").read_bytes()[:-10])
    with pytest.raises(InputError, match="cut short"):
        opened()


def test_a_dry_run_writes_only_the_header(sh):
    write_rsf("a.rsf", CUBE)
    sh("sfsimstack < a.rsf --dryrun=y weights=w.rsf > s.rsf")
    assert read_keys("s.rsf")["n2"] == "4" and not Path("w.rsf").exists()
    assert Path(read_keys("s.rsf")["in"]).stat().st_size == 0
