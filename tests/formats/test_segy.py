from pathlib import Path

import numpy as np
import pytest
import segyio

from seisalign import InputError
from seisalign.formats.opening import open_volume
from seisalign.formats.scratch import Scratch
from seisalign.formats.segy.reading import SegyOptions
from seisalign.synthetic.strata import Strata, grid
from support import DATA, inner_rms, needs_data, read_keys, read_rsf, write_rsf, write_segy

SEGY = DATA / "segy"
F3 = [
    "f3",
    "f3-lsb",
    "Format1msb",
    "Format2msb",
    "Format5lsb",
    "f3-crossline-sorted",
    "f3-descending",
    "f3-lines-at-9-and-21",
]
SHAPES = {
    "Format8msb": (23, 18, 75),
    "small": (5, 5, 50),
    "small-lsb": (5, 5, 50),
    "small-ps": (4, 3, 2, 10),
    "shot-gather": (61, 25),
    "multi-text": (1,),
    "delay-scalar": (251,),
    "f3-ragged": (23, 18, 75),
}


def opened(path, **options):
    return open_volume(str(path), Scratch(), SegyOptions(**options))


def raw(path):
    with segyio.open(
        str(path), ignore_geometry=True, endian="little" if "lsb" in str(path) else "big"
    ) as file:
        texts = [bytes(file.text[k]) for k in range(1 + file.ext_headers)]
        return file.trace.raw[:], [dict(h) for h in file.header], texts, dict(file.bin)


@needs_data
@pytest.mark.parametrize("name", F3)
def test_one_cube_in_every_arrangement(name):
    volume = opened(SEGY / f"{name}.sgy")
    assert [(a.n, a.o, a.d) for a in volume.header.axes] == [
        (75, 0.004, 0.004),
        (18, 875, 1),
        (23, 111, 1),
    ]
    np.testing.assert_array_equal(volume.read(), segyio.tools.cube(str(SEGY / "f3.sgy")))


@needs_data
@pytest.mark.parametrize("name", [*F3[1:], *SHAPES])
def test_outputs_keep_every_header_and_become_floating_point(name, sh):
    source = SEGY / f"{name}.sgy"
    assert opened(source).shape == SHAPES.get(name, (23, 18, 75))
    Path("c.csv").write_text(f"line,shift_ms,scale,phase_deg\n{name},0,0.5,0\n")
    sh(f"sfmistieapply {source} < c.csv")
    (before, *headers, binary), (after, *kept, new_binary) = raw(source), raw(f"tied/{name}.sgy")
    np.testing.assert_allclose(after, before / 2, rtol=1e-6)
    assert kept == headers
    assert new_binary == binary | {segyio.BinField.Format: 5}


@needs_data
def test_delays_ragged_outlines_named_bytes_and_a_broken_file(sh):
    assert opened(SEGY / "delay-scalar.sgy").header.time.o == 1
    ragged, whole = opened(SEGY / "f3-ragged.sgy").read(), opened(SEGY / "f3.sgy").read()
    assert ragged.any(-1).sum() == 358
    np.testing.assert_array_equal(ragged[ragged.any(-1)], whole[ragged.any(-1)])
    assert opened(SEGY / "f3-lines-at-9-and-21.sgy", line_bytes=(9, 21)).shape == whole.shape
    sh.refuses(f"sfvelratio < {SEGY}/broken.sgy > o.rsf", "11024", "10836")
    said = sh(
        f"cat {SEGY}/f3-descending.sgy | sfregister other={SEGY}/f3-ragged.sgy shifts=u.sgy > o.sgy"
    ).stderr
    assert "358 traces: 86%" in said
    assert raw("u.sgy")[0].shape == (358, 75) and not raw("u.sgy")[0].any()


def test_surveys_are_matched_by_line_numbers_where_they_overlap(sh, rng):
    y, x, t = grid((16, 20, 150))
    inline, crossline = np.broadcast_arrays(100 + 2 * y[..., 0], 7 + x[..., 0])
    for name, delay, part in (("b", 0.6, np.s_[:12]), ("m", 0, np.s_[2:, 3:])):
        traces = Strata().image([y, x, t + delay])[part].reshape(-1, 150)
        order = rng.permutation(len(traces))
        write_segy(
            f"{name}.sgy",
            traces[order],
            iline=inline[part].ravel()[order],
            xline=crossline[part].ravel()[order],
        )
    said = sh("sfregister input=m.sgy other=b.sgy output=r.sgy shifts=u.rsf").stderr
    assert "overlap in 170 traces" in said
    assert inner_rms(read_rsf("u.rsf") / 0.004 - 0.6) < 0.005
    assert [read_keys("u.rsf")[key] for key in ("o2", "o3", "d3", "n3")] == ["10", "104", "2", "10"]
    assert raw("r.sgy")[1] == [h for h in raw("m.sgy")[1] if h[segyio.su.iline] < 124]


def test_duplicates_and_surveys_apart_are_named(sh):
    inline, crossline = np.indices((4, 5)).reshape(2, -1) + 1
    write_segy("a.sgy", np.ones((20, 30)), iline=inline, xline=crossline)
    write_segy("far.sgy", np.ones((20, 30)), iline=inline + 50, xline=crossline)
    crossline[7] = 2
    write_segy("twice.sgy", np.ones((20, 30)), iline=inline, xline=crossline)
    sh.refuses(
        "sfregister < a.sgy other=twice.sgy > o.rsf", "traces 7 and 8", "inline 2, crossline 2"
    )
    sh.refuses("sfregister < a.sgy other=far.sgy > o.rsf", "no inline is in both", "51 to 54")


def test_traces_with_different_delays_share_one_time_axis(sh):
    write_segy("a.sgy", np.ones((2, 3)), cdp=[1, 2], delrt=[108, 100])
    volume = opened("a.sgy")
    assert volume.header.time.o == 0.1
    np.testing.assert_array_equal(volume.read(), [[0, 0, 1, 1, 1], [1, 1, 1, 0, 0]])
    sh("sfvelratio < a.sgy > b.sgy")
    assert opened("b.sgy").header.axes == volume.header.axes
    write_segy("a.sgy", np.ones((2, 3)), cdp=[1, 2], delrt=[101, 100])
    with pytest.raises(InputError, match="between the samples"):
        opened("a.sgy")


def test_gathers_of_uneven_fold_stack_to_one_trace_each(sh):
    cdp, offset = np.array([[5, 6, 5, 7, 6, 5], [130, 95, 20, 60, 310, 240]])
    write_segy("g.sgy", np.outer(cdp + offset / 1000, np.ones(20)), cdp=cdp, offset=offset)
    sh("sfsimstack method=mean < g.sgy > s.sgy")
    np.testing.assert_allclose(opened("s.sgy").read()[:, 0], [5.13, 6.2025, 7.06], rtol=1e-6)


def test_rsf_becomes_segy_with_its_axes(sh, rng):
    cube = rng.standard_normal((3, 4, 20)).astype("f4")
    write_rsf("a.rsf", cube, d1=0.002, o1=0.1, o2=10, d2=2, o3=7, d3=1)
    write_rsf("zero.rsf", 0 * cube, d1=0.002, o1=0.1)
    sh("sfapplyshift < a.rsf shifts=zero.rsf output=a.SEGY")
    with segyio.open("a.SEGY") as file:
        assert [*file.ilines, *file.xlines, *file.samples[:2]] == [
            7,
            8,
            9,
            10,
            12,
            14,
            16,
            100,
            102,
        ]
        np.testing.assert_array_equal(segyio.tools.cube(file), cube)
