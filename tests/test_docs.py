import ast
import doctest
import inspect
import re
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pytest

import seisalign
from seisalign.program.library_manual import with_reference
from seisalign.program.manual import all_programs, reference
from seisalign.synthetic.rocks import change_snr
from support import TOP, read_rsf, write_rsf

DOCS = TOP / "docs"
PAGES = [
    "tutorial",
    "time-lapse",
    "registration",
    "velocity-change",
    "converted-waves",
    "displacement",
    "stacking",
    "misties",
    "large-surveys",
    "madagascar",
    "angle-stacks",
    "pictures",
]
# From the bottom up. A part may import only those before it.
LAYERS = [
    *("kernels", "core", "surveys", "dsp", "inverse"),
    *("mistie", "similarity", "stacking", "displacement"),
    *("matching", "shifts", "change"),
    *("formats", "synthetic", "tiling", "plotting", "reports", "program"),
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def run_and_find_outputs(sh, script):
    sh("set -e\nexport OMP_NUM_THREADS=1\n" + script)
    for name in re.findall(r"(?:> |output=|shifts=|report=)([\w.]+\.\w+)", script):
        assert Path(name).stat().st_size > 0


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page_run(page, sh):
    (first, *others) = blocks(DOCS / f"{page}.md", "sh")
    run_and_find_outputs(sh, "".join([first, *others]))
    if page == "tutorial":
        sh("sfsynthetic model=delivery part=velocity > truth.rsf")
        assert change_snr(read_rsf("change.rsf"), read_rsf("truth.rsf")) > 10
        exec(blocks(DOCS / "tutorial.md", "python")[0], names := {})
        plume, delay = names["plume"], 0.004 * np.sum(1 / (1 + read_rsf("truth.rsf")) - 1)
        assert abs(plume["delay"] - delay) < plume["delay_error"] < delay / 2
        assert len(Path("anomalies.csv").read_text().splitlines()) == 2


def test_the_examples_of_the_readme_and_the_manuals_run(sh):
    for model, parts in (("reservoir", ("base", "monitor")), ("fivefold", ("gathers", "signal"))):
        for part in parts:
            sh(f"sfsynthetic model={model} part={part} | tee {part}.rsf | sfvelratio > {part}.sgy")
    parts = ("base", "legacy.rsf"), ("log", "well.las"), ("checkshots", "shots.csv")
    sh("\n".join(f"sfsynthetic model=delivery part={part} > {name}" for part, name in parts))
    sh("for part in pp ps; do sfsynthetic model=converted part=$part > $part.rsf; done")
    for part, name in ("base", "angles0"), ("monitor", "angles1"):
        sh(f"sfsynthetic model=injection part={part} > {name}.rsf")
    Path("lines").mkdir()
    for name in ("east1", "north1"):
        sh(f"sfsynthetic model=lines part={name} > lines/{name}.rsf")
    order = ["register", "stretchscan", "mistiemeasure", "mistiesolve", "panel"]
    first = [p for name in order for p in all_programs() if p.name == f"sf{name}"]
    rest = [p for p in all_programs() if p not in first]
    examples = [blocks(TOP / "README.md", "sh")[1], *(p.example for p in first + rest)]
    sh.server = None  # so that every program also runs with only its own imports
    run_and_find_outputs(sh, "\n".join(examples))


def test_the_flow_of_the_readme_builds_and_locks_its_figure(sh):
    Path("SConstruct").write_text(blocks(TOP / "README.md", "python")[0])
    assert re.search("^ok .*shifts", sh("scons lock && scons test").stdout, re.MULTILINE)
    assert Path("Fig/shifts.png").exists()


def test_the_python_examples_run(sh):
    names = {}
    for block in blocks(DOCS / "python.md", "python"):
        exec(block, names)
    Path("negate.py").write_text(blocks(TOP / "CONTRIBUTING.md", "python")[0] + "main()\n")
    write_rsf("a.rsf", np.ones((2, 5)))
    sh(f"{sys.executable} negate.py gain=2 < a.rsf > b.rsf")
    np.testing.assert_array_equal(read_rsf("b.rsf"), -2)


def test_a_reader_s_own_penalty_takes_effect():
    exec(blocks(TOP / "CONTRIBUTING.md", "python")[1], names := {})
    pair = names["pair"]
    plain = seisalign.velocity_change(pair.monitor, pair.base, wavelet=pair.wavelet).change
    bends = [np.linalg.norm(np.diff(x, 2, axis=0)) for x in (names["change"], plain)]
    assert bends[0] < 0.7 * bends[1]
    assert np.corrcoef(names["change"].ravel(), pair.change.ravel())[0, 1] > 0.7


def test_the_references_are_up_to_date_and_the_links_lead_somewhere():
    assert (DOCS / "programs.md").read_text() == reference(all_programs()) + "\n"
    library = (DOCS / "python.md").read_text()
    assert library == with_reference(library)
    for name in seisalign.__all__:
        assert f"### {name}\n" in library and getattr(seisalign, name).__doc__
    for page in (*TOP.glob("*.md"), *DOCS.glob("*.md")):
        for link, anchor in re.findall(r"\]\(([\w/.-]*)(?:#([\w-]+))?\)", page.read_text()):
            target = page.parent / link if link else page
            assert target.exists(), (page, link)
            assert not anchor or anchor in anchors(target), (page, link, anchor)


def anchors(page):
    headings = re.findall("^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings]


def imports():
    package = TOP / "user" / "seisalign"
    names = {
        path: ".".join(path.relative_to(package).with_suffix("").parts).removesuffix(".__init__")
        for path in package.rglob("*.py")
        if path.parent != package or path.stem != "__init__"
    }
    for path, name in names.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("seisalign."):
                source = node.module.removeprefix("seisalign.")
                for inner in (f"{source}.{alias.name}" for alias in node.names):
                    yield name, inner if inner in names.values() else source


def test_imports_run_one_way_and_in_no_circle():
    graph = TopologicalSorter()
    for importer, imported in imports():
        upper, lower = (name.partition(".")[0] for name in (importer, imported))
        assert upper not in LAYERS or LAYERS.index(lower) <= LAYERS.index(upper), (
            importer,
            imported,
        )
        graph.add(importer, imported)
    graph.prepare()


@pytest.mark.parametrize("name", seisalign.__all__)
def test_every_public_function_has_an_example_that_runs(name):
    thing = getattr(seisalign, name)
    if inspect.isfunction(thing):
        names = {key: getattr(seisalign, key) for key in seisalign.__all__} | {"np": np}
        test = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), names, name, None, None)
        results = doctest.DocTestRunner().run(test)
        assert results.attempted and not results.failed
