"""The viewer, in a real browser."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from seisalign.reports.explorer import DATA_BYTES, Selection
from seisalign.synthetic.strata import Strata
from seisalign.synthetic.surveys import steam_flood
from support import read_rsf, write_rsf

BROWSER = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
needs_browser = pytest.mark.skipif(not BROWSER, reason="no Chromium on PATH")
DRIVER = """
const seen = {}, canvas = element("section"), text = (id) => element(id).textContent;
const press = (key) =>
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
function fire(target, kind, across, down, more) {
  const box = target.getBoundingClientRect();
  const at = { clientX: box.left + across * box.width, clientY: box.top + down * box.height };
  target.dispatchEvent(new (kind === "wheel" ? WheelEvent : MouseEvent)(kind, { ...at, ...more }));
}
const note = (name) => {
  fire(canvas, "pointermove", 0.5, 0.7);
  seen[name] = [text("caption"), text("readout"), canvas.toDataURL()];
};
note("first"); press("f"); note("flickered"); fire(canvas, "click", 0.5, 0.5); note("back");
press("r"); note("after"); press("ArrowLeft"); note("next"); press("ArrowRight"); note("again");
press("ArrowDown"); note("turned");
fire(element("map"), "click", 0.1, 0.9); note("mapped"); press("ArrowDown"); note("slice");
fire(canvas, "wheel", 0.2, 0.2, { deltaY: -1 }); note("zoomed");
document.querySelector(".place").click(); note("linked");
document.body.textContent = JSON.stringify(seen);
"""


@needs_browser
def test_it_flickers_moves_and_shows_the_values_of_the_output(sh):
    pair = steam_flood((30, 40, 120), Strata())
    pair.monitor[20:] = steam_flood((10, 40, 120), Strata(seed=7)).base
    keys = {"unit1": "s", "label2": '"</script>X"', "label3": "Inline", "o3": 100, "d3": 1, "d2": 1}
    write_rsf("b.rsf", pair.base, **keys)
    write_rsf("m.rsf", pair.monitor, **keys)
    sh("sfregister input=$PWD/m.rsf other=b.rsf shifts=u.rsf report=qc.html > r.rsf")
    page = Path("qc.html").read_text()
    assert "<title>Registration of m.rsf to b.rsf" in page and not re.search("https?://", page)
    Path("driven.html").write_text(page.replace("</html>", f"<script>{DRIVER}</script>"))
    options = "--headless --no-sandbox --disable-gpu --disable-background-networking"
    command = [
        BROWSER,
        *options.split(),
        "--window-size=1200,900",
        "--user-data-dir=profile",
        "--dump-dom",
        "driven.html",
    ]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", shown, re.DOTALL)[1]))

    assert [seen[x][0].split(", at")[0] for x in ("first", "flickered", "after")] == [
        "Base", "Monitor, before", "Monitor, after",
    ]  # fmt: skip
    assert seen["first"] == seen["back"] and seen["first"][2] != seen["flickered"][2]
    assert "at </script>X" in seen["turned"][0] and "at Time" in seen["slice"][0]
    assert seen["next"][0] != seen["after"][0] and seen["mapped"][0].endswith(("X 3", "X 4"))
    assert seen["again"] == seen["after"]
    assert seen["zoomed"][1] != seen["slice"][1] and int(seen["linked"][0][-3:]) >= 120
    for _, readout, _ in seen.values():
        inline, crossline, time, _, shift = (
            float(re.findall(r"-?[\d.]+(?:e-?\d+)?", part)[-1]) for part in readout.split(" · ")[:5]
        )
        expected = 1000 * read_rsf("u.rsf")[int(inline) - 100, int(crossline), round(time / 0.004)]
        assert shift == pytest.approx(expected, rel=1e-3, abs=3e-3)


@pytest.mark.parametrize("shape", [(128, 128, 500), (3000, 5000, 1500), (90000, 2000)])
def test_the_sections_fit_and_pass_through_every_place(shape):
    places = [tuple(n * k // 7 for n in shape) for k in range(1, 7)]
    selection = Selection.of(shape, places, 9)
    sizes = [np.prod([x.size for x in excerpt.indices]) for excerpt in selection.excerpts]
    assert DATA_BYTES / 4 < 9 * sum(sizes) <= DATA_BYTES
    assert len(shape) < 3 or {x for place in places for x in enumerate(place)} <= {
        *selection.sections
    }
