import json
import re
import shutil
from pathlib import Path

import pytest

from support import TOP

BUILT = [
    "Fig",
    "first-look",
    "series",
    "*.rsf*",
    "*.panel",
    "*.csv",
    "*.las",
    "numbers.json",
    "*.html",
    ".scons*",
    ".rsfproj",
    "*.vpl",
]
FIGURES = {"fomel-jin": 6, "hale": 9, "liu": 6}


def written_times():
    products = (path for path in Path("book").rglob("[!.]*") if path.suffix != ".pyc")
    return {path: path.stat().st_mtime_ns for path in products if path.is_file()}


def test_every_figure_of_the_book_is_as_locked_and_reaches_the_papers_numbers(sh):
    shutil.copytree(TOP / "book", "book", ignore=shutil.ignore_patterns(*BUILT))
    shutil.copy(TOP / "SConstruct", ".")
    sources = {path for path in Path("book").rglob("*") if path.is_file()}
    tested = sh("OMP_NUM_THREADS=1 scons -j2 test")  # the other tests have the other cores

    for chapter, count in FIGURES.items():
        for ending in ("pdf", "png"):
            found = {path.stem for path in Path("book", chapter).glob(f"*/Fig/figure*.{ending}")}
            assert found == {f"figure{k + 1}" for k in range(count)}
    page = Path("book/index.html").read_text()
    images = re.findall(r'<img src="(.*?)"', page)
    assert len(images) == len(re.findall(r"^ok ", tested.stdout, re.MULTILINE)) == 36
    assert len(images) == len(list(Path("book").glob("*/*/Lock/*")))
    assert all(Path("book", image).stat().st_size > 10_000 for image in images)
    for link in re.findall(r'href="(.*?)"', page):
        assert f'id="{link[1:]}"' in page if link[0] == "#" else Path("book", link).is_file()
    for caption in re.findall(r"<figcaption>(.*?)<a", page):
        assert re.search(r"\bsf[a-z]+", caption), caption
    assert "stretchscan other=${SOURCES[1]}" in page

    numbers = json.loads(Path("book/numbers.json").read_text())
    layers, hale, liu, harlan = (numbers[k] for k in ("fomel-jin", "hale", "liu", "harlan"))
    assert layers["picked"] == pytest.approx(2000 / 2200, abs=0.006)
    assert layers["worst"] < 0.003
    assert layers["after"] < layers["before"] / 3 and layers["shift"] < 0.04
    assert layers["plume shifts"] < 0.8 * layers["plume picked"]
    beds = numbers["williamson"]
    assert beds["sfvelchange"] > max(8, beds["the slope of the shifts"] + 5)
    assert min(numbers["landro"].values()) > 0.9
    assert numbers["fomel-backus"]["sfpsregister"] < 5
    chain = numbers["rickett-lumley"]
    assert chain["sfrebin"] > 2 * chain["sfequalize"] > 4 * chain["sfvintages"]
    assert liu["flattened"] > liu["gathers"] + 8
    assert hale["plain-peaks"] > hale["white-peaks"] > 2 * hale["smooth-peaks"]
    assert hale["smooth-peaks"] > hale["cyclic"] > 5 * hale["refined"]
    assert max(hale[k] for k in ("vertical", "inline", "crossline")) < 0.1
    assert all(hale[k] < hale[f"paper {k}"] < 0.5 for k in ("vertical", "inline", "crossline"))
    assert liu["Five-fold paper"] - liu["Five-fold mean"] >= 5.1
    for line, gain in ("Four reflectors", 2.7), ("SVD", 2):
        assert liu[f"{line} paper"] > liu[f"{line} lmo"] > liu[f"{line} mean"] + 1.7
        assert liu[f"{line} paper"] - liu[f"{line} mean"] > gain
    assert liu["salt mean"] < 0.3 and liu["salt paper"] > 0.8
    assert liu["Marine robust"] > liu["Marine similarity"] > liu["Marine mean"]
    assert harlan["after shift_ms"] < 0.2 and harlan["after phase_deg"] < 2
    assert harlan["single"] < 1 and harlan["fitted"] < 0.01 and harlan["early"] > 10
    assert harlan["converged"] == pytest.approx(harlan["eigenvector"], abs=0.1)
    assert 1 < harlan["converged"] < 1.5
    assert harlan["angles"] > 10 * harlan["rotations"]

    built = written_times()
    for folder in (".", "book/liu", "book/liu/thin"):
        sh(f"cd {folder} && scons")
    assert written_times() == built
    sh("scons -c")
    left = {path for path in Path("book").rglob("*") if path.is_file()} - sources
    assert not [path for path in left if path.name[0] != "." and path.suffix != ".pyc"]
