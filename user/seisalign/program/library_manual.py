"""The reference in docs/python.md, from the docstrings of the public functions and classes.

`python -m seisalign.program.library_manual docs/python.md` writes it anew.
"""

import inspect
import re
import sys
import textwrap
from pathlib import Path
from typing import Any

import seisalign

MARK = "<!-- All that follows is made by seisalign.program.library_manual. -->"
WIDTH = 100
JOBS = {
    "Time shifts": "register register_vintages apply_shift Registration",
    "Changes in the rock": "velocity_change elastic_change tie_well time_strain velocity_ratio "
    "VelocityChange ElasticChange Anomaly Wavelet WellTie",
    "Preparation and maps": "rebin equalize nrms predictability rms_difference gate_map "
    "Equalization",
    "Converted waves": "register_converted Conversion",
    "Similarity and scans": "local_ratio local_similarity sliding_correlation stretch_scan "
    "pick_scan",
    "Displacement vectors": "cyclic_search apply_displacement local_whiten local_correlation "
    "correlation_peaks Displacement",
    "Gathers": "flatten_gathers stack_gathers stack_snr Flattening Stack",
    "Misties": "measure_ties solve_misties correct_mistie Line Ties Corrections",
    "Files and errors": "read write InputError",
}
SECTION = re.compile(r"^(\w+)\n-{3,}\n", re.MULTILINE)  # as NumPy's docstrings head them
MARKUP = re.compile(r"(`[^`]*`)|([*<\[])")  # code, or a sign that Markdown would act on


def with_reference(page: str) -> str:
    """Return the page, with a new reference after its mark."""
    jobs = {job: names.split() for job, names in JOBS.items()}
    listed = {name for names in jobs.values() for name in names}
    if others := [name for name in dir(seisalign) if name not in listed]:
        jobs["Others"] = others

    rows = ["| job | functions and classes |", "|---|---|"]
    for job, names in jobs.items():
        links = ", ".join(f"[`{name}`](#{name.lower()})" for name in names)
        rows.append(f"| {job} | {links} |")
    parts = [page.partition(MARK)[0] + MARK, "\n".join(rows)]
    for job, names in jobs.items():
        parts.append(f"## {job}")
        parts += [_entry(name, getattr(seisalign, name)) for name in names]
    return "\n\n".join(parts) + "\n"


def _entry(name: str, thing: Any) -> str:
    """The examples are left to `help()`."""
    summary, *rest = SECTION.split(inspect.getdoc(thing) or "")
    parts = [f"### {name}"]
    if inspect.isfunction(thing):
        parts.append(f"```text\n{_call(name, thing)}\n```")
    parts.append(_escaped(summary.strip()).replace("docs/theory.md", "[Theory](theory.md)"))
    for heading, text in zip(rest[::2], rest[1::2], strict=True):
        if heading == "Returns":
            parts.append(f"It returns an {text.strip()}.")
        elif heading == "References":
            parts.append(f"See {_escaped(text.strip())}")
        elif heading != "Examples":
            parts.append(_items(text))
    return "\n\n".join(parts)


def _call(name: str, function: Any) -> str:
    """Return its signature, without the types."""
    signature = inspect.signature(function)
    plain = [x.replace(annotation=x.empty) for x in signature.parameters.values()]
    call = name + str(inspect.Signature(plain))
    return textwrap.fill(call, WIDTH, subsequent_indent="    ")


def _items(section: str) -> str:
    """Turn the lines "name : meaning" into a list. Any paragraphs after them stay."""
    items, _, remarks = section.strip().partition("\n\n")
    lines = []
    for item in re.split(r"\n(?=\S)", items):
        names, _, meaning = item.partition(" : ")
        # An indented line starts a sentence of its own, unless it only continues the one before.
        meaning = re.sub(r"(?<![.,;])\n +(?=[A-Z`\"])", ". ", meaning)
        code = ", ".join(f"`{name}`" for name in names.split(", "))
        lines.append(f"- {code}: {_escaped(' '.join(meaning.split()))}")
    return "\n\n".join(filter(None, ["\n".join(lines), _escaped(remarks)]))


def _escaped(text: str) -> str:
    return MARKUP.sub(lambda found: found[1] or "\\" + found[2], text)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_reference(path.read_text()))
