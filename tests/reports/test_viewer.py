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

from seisalign.reports.explorer import DATA_BYTES, Selection, _scales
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
    address: location.hash, menu: element("overlay").value,
    red: count((r, g, b) => r > b + 70 && g < b + 20),
    blue: count((r, g, b) => b > r + 70), orange: count((r, g, b) => r === 230 && g === 159),
  };
}
"""


def browsed(script, address="", size=(1280, 800), page="qc.html"):
    """What a `script` has `seen` in a frame of this size."""
    run = f"<script>{TOOLS}{script};parent.postMessage(JSON.stringify(seen), '*')</script>"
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
        fire(canvas, "click", 0.5, 0.2); note("clicked"); press("ArrowUp"); note("slice");
        fire(canvas, "pointermove", 0.2, 0.1); note("corner");
        fire(element("map"), "click", 0.19, 0.05); note("mapped");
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
        survey.along(0)[0].index = -5; set("slide", "value", 0); note("missing");
    """)
    assert (
        numbers(seen["first"]["readout"])[4] < -5
        and seen["first"]["red"] > 3 * seen["first"]["blue"]
    )
    assert (
        seen["outside"]["readout"].count("not estimated") == 2 and seen["anomaly"]["orange"] > 100
    )
    assert "0 is not kept" in seen["missing"]["caption"]
    assert "to m.rsf</title>" in Path("qc.html").read_text()


def test_shifts_within_their_errors_open_pale_and_a_ratio_has_its_own_range(rng):
    noise, ratio = rng.normal(0, 0.003, 9000), rng.uniform(2, 2.4, 9000)
    scales = _scales({"Time shift": noise, "Standard error": 0 * noise + 0.01, "Vp/Vs": ratio})
    assert scales["Time shift"]["high"] > 4 * np.abs(noise).max() and scales["Vp/Vs"]["low"] > 2


@pytest.mark.parametrize("shape", [(128, 128, 500), (3000, 5000, 1500), (90000, 2000)])
def test_the_sections_fit_and_pass_through_every_place(shape):
    places = [tuple(n * k // 7 for n in shape) for k in range(1, 7)]
    selection = Selection.of(shape, places, 9)
    sizes = [np.prod(list(map(len, excerpt.indices))) for excerpt in selection.excerpts]
    assert DATA_BYTES / 4 < 9 * sum(sizes) <= DATA_BYTES
    assert len(shape) < 3 or {x for place in places for x in enumerate(place)} <= {
        *selection.sections
    }
