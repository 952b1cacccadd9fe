"""The text header of an output, which says what the file holds and how it was made."""

import os
import re
import shlex
import sys
import textwrap

from seisalign.formats.header import Header
from seisalign.formats.segy.layout import TEXT

WIDTH, FREE_CARDS, COMMAND_CARDS = 80, 38, 4  # the last two cards end the header
HOLDS = re.compile(r"seisalign: this file holds (.+?)(?: in (\S+))?\s*$")
SIGNS = {
    "Time shift": "Positive is a later monitor: base(t) = monitor(t + shift)",
    "Depth shift": "Positive is a deeper monitor: base(z) = monitor(z + shift)",
    "Velocity change": "It is (v1 - v0) / v0, so negative is slower in the monitor",
}


def new_text(header: Header, program: str) -> bytes:
    lines = [f"Written by {program} of seisalign", "Inline at byte 189, crossline at byte 193"]
    for k, axis in enumerate(header.axes, 1):
        lines.append(f"Axis {k}: {axis.n} from {axis.o:g} by {axis.d:g} {axis.unit} {axis.label}")
    lines += _remarks(header, program)
    lines += [""] * (FREE_CARDS - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    return "".join(map(_card, range(len(lines)), lines)).encode("cp037", "replace")


def with_remarks(start: bytes, header: Header, program: str) -> bytes:
    """The file headers of an input, with remarks in the last empty cards, or else in the last."""
    remarks, (cards, encoding) = _remarks(header, program), text_cards(start)
    if not remarks:
        return start
    old = [k for k, card in enumerate(cards) if "seisalign: " in card]
    empty = [k for k, x in enumerate(cards[:FREE_CARDS]) if k in old or not x[3:].strip(" \0\n\r")]
    used = sorted(sorted(range(FREE_CARDS), key=lambda k: (k in empty, k))[-len(remarks) :])
    for k, line in [*((k, "") for k in old), *zip(used, remarks, strict=True)]:
        cards[k] = _card(k, line)
    return "".join(cards).encode(encoding, "replace") + start[TEXT:]


def stored_keys(start: bytes) -> dict[str, str]:
    """What an output of ours says that it holds.

    Shifts in outputs of format version 1 kept the unit of their RSF input, as their axis 1 says.
    """
    cards = text_cards(start)[0]
    if found := next(filter(None, map(HOLDS.search, cards)), None):
        return {"label": found[1], "unit": found[2] or ""}
    first = r"C 1 Written by sf\w+ of seisalign.*?Axis 1: \d+ from \S+ by \S+ (\w*)"
    return {"unit": found[1]} if (found := re.match(first, "".join(cards))) else {}


def _remarks(header: Header, program: str) -> list[str]:
    """None for amplitudes, which the input's own text describes."""
    label = header.added.get("label")
    if not label:
        return []
    unit = header.time.unit if header.holds_times else header.added.get("unit")
    given = sys.argv[1:] if program in os.path.basename(sys.argv[0]) else []
    command = textwrap.wrap(re.sub(r"[^ -~]", "?", shlex.join([program, *given])), WIDTH - 15)
    lines = [f"this file holds {label}" + f" in {unit}" * bool(unit), SIGNS.get(label, "")]
    return [f"seisalign: {line}" for line in (*lines, *command[:COMMAND_CARDS]) if line]


def text_cards(start: bytes) -> tuple[list[str], str]:
    text = start[:TEXT]
    encoding = "latin-1" if text.count(b" ") > text.count(b"\x40") else "cp037"
    return [text[k : k + WIDTH].decode(encoding) for k in range(0, len(text), WIDTH)], encoding


def _card(index: int, line: str) -> str:
    return f"C{index + 1:2} {line}"[:WIDTH].ljust(WIDTH)
