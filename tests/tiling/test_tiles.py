import os
import pty
import re
import subprocess
import sys
import termios
import tracemalloc
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seisalign
from seisalign import InputError
from seisalign.dsp.grids import CoarseGrid
from seisalign.formats.scratch import Scratch
from seisalign.surveys.tiles import Demand, Tile, usual_traces
from seisalign.synthetic.rocks import changed
from seisalign.synthetic.strata import Strata
from seisalign.synthetic.surveys import compaction, steam_flood
from seisalign.tiling.allocator import Reuse
from seisalign.tiling.blending import Blend
from seisalign.tiling.driver import Driver
from seisalign.tiling.memory import FirstTouch, room_for_arrays
from seisalign.tiling.plan import plan_tiles, tiles_at_once
from support import patched, read_rsf, relative, rms, tile_count, write_rsf

axes = st.tuples(st.integers(1, 90), st.integers(0, 12), st.integers(1, 8))
PEAK = """
import os, sys
print(os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)[2].ru_maxrss)
"""


@given(st.lists(axes, max_size=2), st.integers(100, 20000))
def test_tiles_cover_a_survey_once_within_the_memory_that_a_refusal_names(axes, memory):
    shape, halos, strides = ([axis[k] for axis in axes] for k in range(3))
    demand, memory = Demand(shape, 1e6, halos, strides), memory * 1e6
    try:
        tiles = plan_tiles(demand, memory)
    except InputError as error:
        memory = 1e6 * int(re.search(r"memsize=(\d+)", str(error))[1])
        tiles = plan_tiles(demand, memory)
    covered = np.zeros(shape)
    for tile in tiles:
        covered[tile.core] += 1
        assert covered[tile.outer].size * 1e6 <= room_for_arrays(memory)
        for core, outer, (n, halo, stride) in zip(tile.core, tile.outer, axes, strict=True):
            assert outer.start % stride == 0
            assert outer.start <= max(core.start - halo, 0) and outer.stop >= min(
                core.stop + halo, n
            )
    assert (covered == 1).all()


@given(st.integers(9, 70), st.integers(9, 70), st.integers(1, 3), st.integers(8, 30))
def test_blending_gives_back_a_field_on_which_all_tiles_agree(n3, n2, step, side):
    cells, scratch = CoarseGrid((n3, n2, 6), (step, step, 2)), Scratch()
    tiles = plan_tiles(Demand((n3, n2), 1, (12, 6), (2 * step,) * 2, longest_side=side), 1e12)
    fields = np.random.default_rng(side).standard_normal((2, *cells.shape))
    blend = Blend.over(tiles, fields.shape, cells.steps, scratch, fade=True)
    parts = [
        fields[:, *(slice(s.start // step, -(-s.stop // step)) for s in t.outer)] for t in tiles
    ]
    for tile, part in zip(tiles, parts, strict=True):
        blend.write(tile, part)
    for tile, part in zip(tiles, parts, strict=True):
        np.testing.assert_allclose(blend.read(tile), part, atol=1e-5)
    np.testing.assert_allclose(blend.read(Tile.whole((n3, n2))), fields, atol=1e-5)
    scratch.close()


def test_a_large_volume_has_the_same_tiles_in_any_memory_that_holds_one():
    demand = Demand((320, 320), 60_000, (8, 8), (8, 8), usual_traces=usual_traces((320, 320)))
    tiles = plan_tiles(demand, 1e12)
    assert len(tiles) == 16 and tiles == plan_tiles(demand, 1e9)
    assert [tiles_at_once(tiles, memory) for memory in (1e9, 2e9)] == [1, 3]
    assert len(plan_tiles(replace(demand, shape=(128, 128)), 1e12)) == 1


def write_pair(pair):
    write_rsf("b.rsf", pair.base)
    write_rsf("m.rsf", pair.monitor)


@pytest.mark.parametrize(
    ("shape", "options", "memsize"),
    [((900, 250), "", 22), ((900, 250), "refine=n", 20), ((120, 130, 120), "", 110)],
)
def test_tiled_shifts_are_the_untiled_ones_without_seams(shape, options, memsize, sh):
    write_pair(steam_flood(shape, Strata(), noise=0.3, spread=0.15))
    command = f"cat m.rsf | sfregister other=b.rsf {options}"
    sh(f"{command} shifts=u.rsf strain=s.rsf > r.rsf")
    done = sh(f"{command} shifts=tu.rsf strain=ts.rsf memsize={memsize} | cat > tr.rsf")
    assert tile_count(done) >= 4
    assert rms(read_rsf("tu.rsf") - read_rsf("u.rsf")) < 0.01 * 0.004
    assert relative(read_rsf("tr.rsf"), read_rsf("r.rsf")) < 0.01
    whole, tiled = (np.abs(np.diff(read_rsf(name), axis=0)) for name in ("s.rsf", "ts.rsf"))
    assert tiled.max() < 1.3 * whole.max()


def test_a_volume_is_tiled_by_default_and_neither_threads_nor_memory_change_its_shifts(sh):
    pair = steam_flood((160, 168, 200), Strata(), noise=0.3)
    write_pair(pair)
    command = "sfregister input=m.rsf other=b.rsf output=r.rsf similarity=s.rsf"
    sh(f"OMP_NUM_THREADS=1 {command} shifts=u.rsf uncertainty=e.rsf")
    sh(f"OMP_NUM_THREADS=5 {command} shifts=u5.rsf memsize=400")
    np.testing.assert_array_equal(read_rsf("u5.rsf"), read_rsf("u.rsf"))

    whole = seisalign.register(pair.monitor, pair.base, dt=0.004)
    tiled, truth = read_rsf("u.rsf"), 0.004 * pair.shift
    assert 0 < rms(tiled - whole.shift) < rms(whole.uncertainty) / 3
    assert rms(tiled - truth) < 1.1 * rms(whole.shift - truth)
    # Without the data about a tile, the stated error would rise towards its sides.
    at_seam = np.s_[76:84]
    assert np.median(read_rsf("e.rsf")[at_seam] / whole.uncertainty[at_seam]) < 1.1


def test_a_wide_weak_bed_shows_no_seam_between_tiles(sh):
    pair = changed(lambda rocks: 0.012 * rocks.beds(0.5, 40), (64, 64), 120, noise=0.25)
    write_pair(pair)
    np.save("w.npy", pair.wavelet)
    command = "sfvelchange input=m.rsf other=b.rsf wavelet=w.npy fitscale=n"
    assert tile_count(sh(f"{command} output=c.rsf memsize=100")) == 4
    bed = read_rsf("c.rsf")[..., pair.change.mean((0, 1)) > 0.01].mean(-1)
    assert bed.mean() > 0.006
    for axis in 0, 1:
        steps = np.abs(np.diff(bed, axis=axis)).mean(1 - axis)
        assert steps[31] < 2 * np.median(steps)


@pytest.mark.parametrize(("options", "memsize"), [("", 32), ("refine=n sigma=8", 12)])
def test_tiled_vectors_are_the_untiled_ones_and_apply_alike(options, memsize, sh):
    write_pair(compaction((900, 150), Strata(), size=2, noise=0.1))
    sh(f"sfcyclicsearch < m.rsf other=b.rsf {options} aligned=a.rsf > u.rsf")
    done = sh(f"sfcyclicsearch < m.rsf other=b.rsf {options} memsize={memsize} > tu.rsf")
    assert tile_count(done) > 1
    vertical, lateral = read_rsf("tu.rsf") - read_rsf("u.rsf")
    assert rms(vertical / 0.004) < 0.01 and rms(lateral) < 0.01
    assert tile_count(sh("sfapplyshift < m.rsf shifts=u.rsf memsize=1 > ta.rsf")) > 1
    np.testing.assert_array_equal(read_rsf("ta.rsf"), read_rsf("a.rsf"))


@pytest.mark.parametrize(
    ("command", "memsize", "allowed"),
    [
        ("sflocalsim < m.rsf other=b.rsf rect1=8 rect2=3 rect3=3 eps=0.5 niter=300", 30, 0.01),
        ("sflocalratio < m.rsf den=b.rsf rect1=8 rect2=3 eps=0.5 niter=300", 0.5, 0.01),
        ("sflocalsim < m.rsf other=b.rsf rect1=8 rect2=3", 2, 0),
        (
            "sfstretchscan < m.rsf other=b.rsf g0=0.99 dg=0.01 ng=3"
            " rect1=8 rect3=3 rect4=2 niter=300",
            20,
            0.01,
        ),
        ("sfscanpick < m.rsf rect1=8 rect2=3 niter=300", 3, 0.01),
        ("sfrepeatability < m.rsf other=b.rsf gate=0.1,0.2", 0.1, 0),
        ("sfvelratio < m.rsf rect1=3 rect2=3 rect3=4", 1, 1e-5),
        ("sflocalwhiten < m.rsf sigma=3", 40, 1e-3),
    ],
)
def test_other_programs_agree_in_tiles(command, memsize, allowed, sh):
    pair = steam_flood((60, 70, 100), Strata())
    fading = np.geomspace(1, 0.3, 70)[:, None]  # so that no tile has the survey's own power
    write_rsf("b.rsf", pair.base * fading)
    write_rsf("m.rsf", pair.monitor * fading)
    assert tile_count(sh(f"{command} > whole.rsf")) == 1
    assert tile_count(sh(f"{command} memsize={memsize} > tiled.rsf")) > 1
    assert relative(read_rsf("tiled.rsf"), read_rsf("whole.rsf")) <= allowed


@pytest.mark.skipif(sys.platform != "linux", reason="other systems count memory differently")
@pytest.mark.parametrize(
    ("command", "memsize"),
    [
        ("sfregister other=b.rsf uncertainty=e.rsf difference=d.rsf niter=1", 300),
        ("sfcyclicsearch other=b.rsf sigma=6 maxlag=2 cycles=1 niter=1", 410),  # for wide halos
        ("sflocalsim other=b.rsf rect1=8 rect2=2 rect3=2", 300),
        ("sfstretchscan other=b.rsf g0=1 dg=0.01 ng=3 rect1=8", 300),
    ],
)
def test_memsize_bounds_the_peak(command, memsize, cold_sh):
    block = steam_flood((40, 40, 100), Strata())  # short traces leave less of a tile to its halo
    for name, cube in (("b.rsf", block.base), ("m.rsf", block.monitor)):
        write_rsf(name, np.pad(cube, [(0, 190), (0, 190), (0, 0)], "symmetric"))
        write_rsf("small-" + name, cube[:20, :20])
    # Compiling takes memory of its own.
    cold_sh(f"{command} other=small-b.rsf < small-m.rsf > o.rsf")
    run = f"{command} input=m.rsf output=tiled.rsf memsize={memsize}"
    threads = "OMP_NUM_THREADS=12" * command.startswith("sfregister")
    done = cold_sh(f"{threads} {sys.executable} -c '{PEAK}' {run}")
    assert read_rsf("tiled.rsf").size >= 160 * 160 * 200 and tile_count(done) > 1
    assert memsize / 3 < int(done.stdout) * 1024 / 1e6 < memsize


@pytest.mark.skipif(sys.platform != "linux", reason="other systems count memory differently")
@pytest.mark.parametrize(
    "command",
    [
        "sfregister other=b.rsf",
        "sfequalize other=b.rsf",
        "sfcyclicsearch other=b.rsf",
        "sfsimstack",
        "sfflatten",
    ],
)
def test_a_slow_ramp_on_long_traces_stays_within_memsize(command, cold_sh):
    for name, power in ("b.rsf", 1), ("m.rsf", 1.1):
        write_rsf(name, np.linspace(0, 1, 4 * 16000).reshape(4, -1) ** power, d1=0.001)
    run = f"{command} input=m.rsf output=o.rsf memsize=300"
    peaks = (int(cold_sh(f"{sys.executable} -c '{PEAK}' {run}").stdout) for _ in range(2))
    assert any(1024 * peak < 300e6 for peak in peaks)  # the first run may have to compile
    assert read_rsf("o.rsf").shape[-1] == 16000


def test_a_progress_bar_shows_on_a_terminal_only(sh):
    pair = steam_flood((1500, 200), Strata())
    write_rsf("b.rsf", pair.base)
    write_rsf("m.rsf", pair.monitor)
    command = patched(
        "sfregister input=m.rsf other=b.rsf output=o.rsf memsize=30",
        "from seisalign.program import messages; messages.PROGRESS_DELAY = 0",
    )
    environment = sh.env | {"TQDM_MININTERVAL": "0"}
    assert b"%" not in subprocess.run(command, env=environment, capture_output=True).stderr
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    process = subprocess.Popen(command, env=environment, stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while block := os.read(screen, 4096):
            shown += block
    assert process.wait() == 0
    assert re.search(rb"measuring: +\d+%.*<\d\d:\d\d", shown)


@pytest.mark.parametrize(
    ("memsize", "scheduler", "blocks"), [(None, None, 3), (1e9, None, 0), (None, "nowhere", 0)]
)
def test_memory_is_touched_ahead_only_where_it_is_unbounded(
    memsize, scheduler, blocks, monkeypatch
):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.setattr("seisalign.tiling.tasks.free_memory", lambda: 25 * FirstTouch.BLOCK)
    monkeypatch.setattr(FirstTouch, "start", FirstTouch.run)
    monkeypatch.setattr(Reuse, "apply", lambda _: None)
    tracemalloc.start()
    Driver(memsize, scheduler, Scratch(), None).expect(1e15)
    left, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (left // FirstTouch.BLOCK, peak // FirstTouch.BLOCK) == (0, blocks)
