"""The viewer, in a real browser."""

import base64
import html
import io
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from seisalign.formats.quantities import TIME_SHIFT, VP_OVER_VS
from seisalign.reports.explorer import DATA_BYTES, Overlay, Selection, _scales
from seisalign.synthetic.rocks import changed, flood
from seisalign.synthetic.strata import Strata
from seisalign.synthetic.surveys import steam_flood
from support import read_rsf, write_rsf, write_segy

BROWSER = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
needs_browser = pytest.mark.skipif(not BROWSER, reason="no Chromium on PATH")
TOOLS = """
const seen = {}, canvas = element("section"), text = (id) => element(id).textContent;
const press = (key, more) => document.activeElement.dispatchEvent(
  new KeyboardEvent("keydown", { key, bubbles: true, ...more }));
function fire(target, kind, across, down, more) {
  const box = target.getBoundingClientRect();
  const at = { clientX: box.left + across * box.width, clientY: box.top + down * box.height };
  const Kind = kind === "wheel" ? WheelEvent : MouseEvent;
  return target.dispatchEvent(new Kind(kind, { ...at, bubbles: true, cancelable: true, ...more }));
}
function fireOnMap(across, down) {
  const { frame, clientWidth, clientHeight } = element("map");
  const at = [frame.left + across * frame.width, frame.top + down * frame.height];
  fire(element("map"), "click", at[0] / clientWidth, at[1] / clientHeight);
}
function set(id, key, value) {
  fire(element(id), "pointerdown", 0.5, 0.5);
  element(id).focus();
  element(id)[key] = value;
  for (const x of ["input", "change"]) element(id).dispatchEvent(new Event(x, { bubbles: true }));
}
function note(name) {
  const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  const count = (test) =>
    pixels.filter((x, k) => !(k % 4) && test(x, pixels[k + 1], pixels[k + 2])).length;
  seen[name] = {
    caption: text("caption"), readout: text("readout"), picture: canvas.toDataURL(),
    address: location.hash, menu: element("overlay").value, range: text("range"),
    top: canvas.getBoundingClientRect().top + scrollY,
    red: count((r, g, b) => r > b + 70 && g < b + 20),
    blue: count((r, g, b) => b > r + 70), orange: count((r, g, b) => r === 230 && g === 159),
  };
}
"""


def browsed(script, address="", size=(1280, 800), page="qc.html"):
    """What a `script` has `seen` in a frame of this size. It may await."""
    report = "parent.postMessage(JSON.stringify(seen), '*')"
    run = f"<script>{TOOLS}(async () => {{{script};{report}}})()</script>"
    Path("driven.html").write_text(Path(page).read_text().replace("</html>", run))
    Path("frame.html").write_text(
        "<script>onmessage = (x) => document.body.textContent = x.data</script>"
        f"<iframe width={size[0]} height={size[1]} "
        f'src="driven.html{html.escape(address)}"></iframe>'
    )
    options = "--headless --no-sandbox --disable-gpu --disable-background-networking"
    options += " --user-data-dir=profile --virtual-time-budget=20000 --dump-dom frame.html"
    shown = subprocess.run([BROWSER, *options.split()], capture_output=True, text=True).stdout
    return json.loads(html.unescape(re.search("<body>(.*)</body>", shown, re.DOTALL)[1]))


def numbers(readout):
    return [float(re.findall(r"-?[\d.]+(?:e-?\d+)?", x)[-1]) for x in readout.split(" · ")]


@needs_browser
def test_it_moves_through_a_volume_and_shows_the_values_of_the_outputs(sh):
    pair = steam_flood((30, 40, 120), Strata())
    pair.monitor[20:] = steam_flood((10, 40, 120), Strata(seed=7)).base
    row, column = np.indices((30, 40)).reshape(2, -1)
    for name, cube in ("b", pair.base), ("m", 2 * pair.monitor):
        write_segy(f"{name}.sgy", cube.reshape(-1, 120), iline=100 + 2 * row, xline=7 + 3 * column)
    sh("cat m.sgy | sfregister other=b.sgy shifts=u.rsf uncertainty=e.rsf report=qc.html > r.rsf")
    page = Path("qc.html").read_text()
    assert "<title>Registration of the monitor to b.sgy" in page and not re.search(
        "https?://", page
    )
    assert "<img" not in page and "pictures=y" in page
    assert "120 \u00d7 40 \u00d7 30 samples" in page and "sfregister other=b.sgy" in page
    seen = browsed("""
        note("first"); set("typed", "value", 120);
        fire(canvas, "pointermove", 0.5, 0.7); note("typed");
        press("f"); note("flickered"); press("r"); note("after");
        for (let k = 0; k < 4; k++) press("ArrowLeft");
        note("stepped"); set("slide", "value", 3); press("ArrowRight"); note("slid");
        press("ArrowDown", { shiftKey: true }); note("pointed");
        fire(canvas, "click", 0.5, 0.2); note("clicked"); press("t"); press("t"); note("slice");
        fire(canvas, "pointermove", 0.2, 0.1); note("corner");
        fireOnMap(0.05, 0.05); note("mapped");
        seen.scrolls = fire(canvas, "wheel", 0.2, 0.2, { deltaY: -1 });
        seen.bottom = element("readout").getBoundingClientRect().bottom;
        document.querySelector(".place").click(); note("linked");
        set("overlay", "selectedIndex", 1); press("+"); press("w"); note("last");
        element("save").onclick(); seen.saved = element("save").href;
        seen.highs = survey.images.map((x) => x.high);
    """)
    views = {name: x for name, x in seen.items() if isinstance(x, dict)}
    shifts, errors = 1000 * read_rsf("u.rsf"), 1000 * read_rsf("e.rsf")
    for view in views.values():
        inline, crossline, time, _, shift, error, _ = numbers(view["readout"])
        place = int(inline - 100) // 2, int(crossline - 7) // 3, round(time / 0.004)
        assert (shift, error) == pytest.approx((shifts[place], errors[place]), rel=1e-3, abs=3e-3)
        assert view["caption"].split(", at ")[1].split(" · ")[0] in view["readout"]
        assert view["caption"].split(", at ")[0] + ":" in view["readout"]
    at = {name: numbers(view["readout"]) for name, view in views.items()}
    assert abs(at["first"][4]) == pytest.approx(np.abs(shifts).max(), 1e-3)
    assert [at[x][0] for x in ("typed", "stepped", "slid")] == [120, 112, 108]
    assert at["pointed"][2] == pytest.approx(at["slid"][2] + 0.004)
    assert at["slice"][2] == at["clicked"][2] and "at Time" in views["slice"]["caption"]
    for name in "corner", "mapped":  # both plans have the last inline at the top
        assert at[name][0] > 145 and at[name][1] < 30
    assert views["linked"]["orange"] > 100 > views["first"]["orange"] and at["linked"][0] >= 140
    assert seen["scrolls"] and seen["bottom"] < 800 and len(set(seen["highs"])) == 1
    saved = Image.open(io.BytesIO(base64.b64decode(seen["saved"].partition(",")[2])))
    assert np.array(saved.convert("RGBA"))[..., 3].min() == 255
    again = browsed('note("again")', views["last"]["address"])["again"]
    assert again["menu"] == "Standard error (ms)" in again["caption"]
    assert (again["readout"], again["address"]) == (
        views["last"]["readout"],
        views["last"]["address"],
    )
    small = browsed(
        'fire(canvas, "click", 0.4, 0.3); note("tapped");'
        "seen.scale = canvas.width / canvas.clientWidth;"
        "seen.width = document.documentElement.scrollWidth",
        "#axis=9&place=1,2&view=a",
        (390, 800),
    )
    assert small["scale"] == 1 and small["width"] <= 390
    assert small["tapped"]["readout"] != views["first"]["readout"]


@needs_browser
def test_in_a_series_the_overlay_follows_the_monitor_on_one_scale(sh):
    for name, delay, gain in ("early", 1, 1), ("<late>", 2, 50):
        pair = steam_flood((60, 150), Strata(), delay=delay, survey=delay)
        write_rsf(f"{name}.rsf", gain * pair.monitor, label2='"</script>X"', unit1="s")
    write_rsf("base.rsf", pair.base, label2='"</script>X"', unit1="s")
    sh("sfvintages base.rsf early.rsf '<late>.rsf' folder=out report=qc.html")
    seen = browsed('press("f"); note("late"); set("stage", "selectedIndex", 0); note("early")')
    late, early = (numbers(seen[x]["readout"])[3] for x in ("late", "early"))
    assert late == pytest.approx(2 * early, 0.15) and seen["late"]["red"] > 3 * seen["early"]["red"]
    assert "of <late>" in seen["late"]["caption"] and "scale of its own" in seen["late"]["caption"]
    assert seen["early"]["readout"].startswith("</script>X")


@needs_browser
def test_a_change_opens_on_its_bed_and_is_not_estimated_outside_the_gate(sh):
    pair = changed(lambda rocks: -flood(rocks), traces=(24, 28), samples=130)
    for name, values in ("b", pair.base), ("m", pair.monitor), ("w", pair.wavelet):
        write_rsf(f"{name}.rsf", values, unit1="s")
    sh("sfvelchange < m.rsf other=b.rsf wavelet=w.rsf gate=0.15,0.45 report=qc.html > c.rsf")
    seen = browsed("""
        note("first"); fire(canvas, "click", 0.5, 0.05); note("outside");
        document.querySelector("td a").click(); note("anomaly");
        await new Promise((done) => { addEventListener("hashchange", done); history.back(); });
        note("back");
        survey.along(0)[0].index = -5; set("slide", "value", 0); note("missing");
    """)
    assert (
        numbers(seen["first"]["readout"])[4] < -5
        and seen["first"]["red"] > 3 * seen["first"]["blue"]
    )
    assert (
        seen["outside"]["readout"].count("not estimated") == 2 and seen["anomaly"]["orange"] > 100
    )
    assert seen["back"]["address"] == seen["outside"]["address"] != seen["anomaly"]["address"]
    assert seen["back"]["picture"] == seen["outside"]["picture"]
    assert "0 is not kept" in seen["missing"]["caption"]
    assert "to m.rsf</title>" in Path("qc.html").read_text()


@needs_browser
@pytest.mark.parametrize("width", [1280, 390])
def test_the_picture_holds_still_and_keeps_its_mark_through_a_series(width, sh):
    names = ["early", "a monitor whose long name wraps the caption", "late"]
    grid = {"unit1": "s", "d2": 25, "d3": 50, "unit2": "m", "unit3": "m"}
    for delay, name in enumerate(names, 1):
        pair = steam_flood((20, 24, 110), Strata(), delay=delay, survey=delay)
        write_rsf(f"{name}.rsf", pair.monitor * (50 if delay == 2 else 1), **grid)
    write_rsf("base.rsf", pair.base, **grid)
    sh(f"sfvintages base.rsf early.rsf '{names[1]}.rsf' late.rsf folder=out report=qc.html")
    seen = browsed(
        """
        note("first"); set("stage", "selectedIndex", 1); note("chosen");
        set("stage", "selectedIndex", 5); press("m"); note("before");
        press("m"); note("again"); press("b"); note("base");
        set("gain", "value", 12); note("louder");

        fire(canvas, "click", 0.3, 0.1); note("clicked");
        fire(canvas, "pointermove", 0.7, 0.6); note("hovered");
        fire(canvas, "pointerleave", 1, 1); note("left");
        for (let k = 0; k < 6; k++) press("+");
        const [across, down] = sharesAt(shownSection(), state.place), [x, y, w, h] = state.view;
        seen.markShows = x < across && across < x + w && y < down && down < y + h && w < 0.3;

        fireOnMap(0.5, 0.5); note("mapped"); seen.zoom = state.view[2];
        seen.aspect = element("map").frame.height / element("map").frame.width;
        seen.scrolls = press("ArrowDown") && press("ArrowUp");

        set("axis", "selectedIndex", 2); note("slice");
        set("typed", "value", "412"); note("outside");
        set("typed", "value", "0,212"); note("comma");
        seen.width = document.documentElement.scrollWidth;
        """,
        size=(width, 800),
    )
    views = {name: x for name, x in seen.items() if isinstance(x, dict)}
    assert len({view["top"] for view in views.values()}) == 1 and seen["width"] <= width
    shown = [views[x]["caption"].split(",")[:2] for x in ("chosen", "before", "again", "base")]
    assert [name for name, _ in shown] == ["early", names[1], "late", "Base"]
    assert all(stage.startswith(" after") for _, stage in shown[:3])
    assert views["louder"]["picture"] != views["base"]["picture"]

    clicked, hovered, left = (views[x] for x in ("clicked", "hovered", "left"))
    assert hovered["readout"] != clicked["readout"] == left["readout"]
    assert hovered["picture"] == clicked["picture"] == left["picture"] and seen["markShows"]

    assert numbers(clicked["readout"])[4] < 2 and seen["zoom"] == 1
    assert numbers(views["mapped"]["readout"])[4] == pytest.approx(12, abs=1)
    assert seen["aspect"] == pytest.approx(20 * 50 / (24 * 25)) and seen["scrolls"]
    assert views["outside"]["caption"] == views["slice"]["caption"]
    assert views["outside"]["range"] == "Give 0 to 0.436 s, not 412"
    assert "0.212 s" in views["comma"]["caption"]


def test_shifts_within_their_errors_open_pale_and_a_sand_shows_beneath_soft_sediments(rng):
    noise = rng.normal(0, 0.003, 9000)
    sand, shale, sediments = np.full(300, 1.7), rng.normal(2, 0.02, 7000), rng.uniform(3, 7, 1700)
    fields = {
        TIME_SHIFT: noise,
        TIME_SHIFT.error: np.full(9000, 0.01),
        VP_OVER_VS: np.concatenate([sand, shale, sediments]),
    }
    scales = _scales({Overlay(quantity): values for quantity, values in fields.items()})
    assert scales[TIME_SHIFT].high > 4 * np.abs(noise).max()
    assert scales[VP_OVER_VS] == pytest.approx((2, 2.3, 1), abs=0.02)


@pytest.mark.parametrize("shape", [(128, 128, 500), (3000, 5000, 1500), (90000, 2000)])
def test_the_sections_fit_and_pass_through_every_place(shape):
    places = [tuple(n * k // 7 for n in shape) for k in range(1, 7)]
    selection = Selection.of(shape, places, 9)
    sizes = [np.prod(list(map(len, excerpt.indices))) for excerpt in selection.excerpts]
    assert DATA_BYTES / 4 < 9 * sum(sizes) <= DATA_BYTES
    assert len(shape) < 3 or {x for place in places for x in enumerate(place)} <= {
        *selection.sections
    }
