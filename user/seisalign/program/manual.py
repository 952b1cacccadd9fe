"""A program's manual, for the terminal and for docs/."""

import textwrap
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from seisalign import __version__
from seisalign.program.declaration import Declaration, Parameter, setting

WIDTH = 96
WIDELY_USED = 4  # programs, from which the reference explains a parameter only once
JOBS = {
    "A time-lapse job": "rebin equalize register vintages welltie velchange avochange gatemap "
    "repeatability",
    "Working with shifts": "applyshift velratio cyclicsearch psregister",
    "Gathers": "flatten simstack stacksnr",
    "Misties": "mistiemeasure mistiesolve mistieapply",
    "The papers' building blocks": "localratio localsim stretchscan scanpick localwhiten localcorr",
    "Figures and test data": "panel figure synthetic",
}


def all_programs() -> list[Declaration]:
    files = sorted(Path(__file__).parents[1].glob("M*.py"))
    return [import_module(f"seisalign.{file.stem}").main for file in files]


def meaning(parameter: Parameter) -> str:
    choices = f" ({', '.join(parameter.choices)})" if parameter.choices else ""
    return parameter.help + choices + "; required" * parameter.required


def for_terminal(program: Declaration) -> str:
    def table(parameters: Sequence[Parameter]) -> str:
        rows = (f"{setting(p):20} {meaning(p)}" for p in parameters)
        return "\n".join(textwrap.fill(row, WIDTH - 4, subsequent_indent=" " * 21) for row in rows)

    sections = {
        "NAME": f"{program.name}: {program.summary}",
        "SYNOPSIS": f"{program.name} {program.synopsis}",
        "DESCRIPTION": _paragraphs(program.description, WIDTH - 4),
        "PARAMETERS": table(program.parameters),
        "COMMON PARAMETERS": table(program.common),
        "EXAMPLE": program.example,
    }
    return "\n".join(
        f"{title}\n{textwrap.indent(text, '    ')}\n" for title, text in sections.items()
    )


def reference(programs: Sequence[Declaration]) -> str:
    """The page docs/programs.md."""

    def listed(parameters: Sequence[Parameter]) -> str:
        return "\n".join(f"- `{setting(p)}` {meaning(p)}" for p in parameters)

    common = {parameter.name: parameter for program in programs for parameter in program.common}
    uses = [parameter for program in programs for parameter in program.parameters]
    common |= {p.name: p for p in uses if uses.count(p) >= WIDELY_USED and not p.required}

    def own_parameters(program: Declaration) -> str:
        shared = [f"`{p.name}=`" for p in program.parameters if p in common.values()]
        own = listed([p for p in program.parameters if p not in common.values()])
        return (own + f"\n- It also takes {', '.join(shared)}" * bool(shared)).strip()

    left = {program.name: program for program in programs}
    jobs = {job: [left.pop(f"sf{x}") for x in names.split()] for job, names in JOBS.items()}
    jobs |= {"Others": list(left.values())} if left else {}
    parts = [
        "# Programs",
        "This page is made by `python -m seisalign.program.manual > docs/programs.md`.\n"
        "A program's `--help` adds details and an example. A value after `=` is the default.\n"
        "In a name such as `rect#`, # stands for the number of an axis.",
        "\n".join(
            ["| job | programs |", "|---|---|"]
            + [
                f"| {job} | {', '.join(f'[{p.name}](#{p.name})' for p in own)} |"
                for job, own in jobs.items()
            ]
        ),
        "## Common parameters",
        "A program takes those that apply to it.",
        listed(list(common.values())),
    ]
    for job, own in jobs.items():
        parts.append(f"## {job}")
        for program in own:
            parts += [
                f"### {program.name}",
                f"{program.summary}\n\n`{program.name} {program.synopsis}`",
                own_parameters(program),
            ]
    return "\n\n".join(parts)


def for_madagascar() -> str:
    """The module through which `sfdoc`, `m8r` and `rsf.proj` know a user directory's programs."""
    kinds = {"int": "int", "float": "float", "bool": "bool", "ints": "ints", "floats": "floats"}
    lines = ["import rsf.doc"]
    for program in all_programs():
        source = f"user/seisalign/M{program.name[2:]}.py"
        lines.append(f"program = rsf.doc.rsfprog{program.name, source, program.summary}")
        for parameter in (*program.parameters, *program.common):
            kind = kinds.get(parameter.kind, "string")
            facts = kind, setting(parameter).partition("=")[2], "", meaning(parameter)
            lines.append(f"program.par({parameter.name!r}, rsf.doc.rsfpar{facts})")
        usage = f"{program.name} {program.synopsis}", _paragraphs(program.description, WIDTH - 16)
        lines += [f"program.synopsis{usage}", f"program.version({__version__!r})"]
        lines.append(f"rsf.doc.progs[{program.name!r}] = program")
    return "\n".join(lines)


def _paragraphs(text: str, width: int) -> str:
    return "\n\n".join(textwrap.fill(" ".join(part.split()), width) for part in text.split("\n\n"))


if __name__ == "__main__":
    print(reference(all_programs()))
