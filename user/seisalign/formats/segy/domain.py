"""Whether the text header of a SEG-Y file says that its samples are in time or in depth.

The text is free, and also lists the steps of the processing, which may have been in either
domain. So statements are weighed, and the strongest kind that gives one answer decides.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

_TIME_UNIT = r"(?P<time>ms|msec|millisec\w*|microsec\w*|us|usec|s|sec\w*)"
_DEPTH_UNIT = r"(?P<depth>m|mm|met(?:er|re)s?|ft|feet|foot)"
_UNIT = rf"(?:{_TIME_UNIT}|{_DEPTH_UNIT})\b"
_DOMAIN = r"(?:(?P<time>time|twt|two.way)|(?P<depth>depth|tvd\w*))\b"
_IS = r"[\s:=.()\[\]-]*(?:(?:is|in)\s+)?"
_NUMBER = r"(?:[\d.]+[\s(\[]*)?"

# From the strongest to the weakest.
STATEMENTS = [
    rf"\b(?:domain|(?:vertical|z)[ -](?:axis|scale)|data type){_IS}{_DOMAIN}",
    rf"\b(?:(?:sampl\w+|depth|time) (?:int\w*|rate|step|inc\w*|units?)|(?:vertical|z) units?|dz)"
    rf"{_IS}{_NUMBER}{_UNIT}",
    rf"\b(?:convert|conversion|stretch|scal)\w*[\w -]*? (?:to|into) {_DOMAIN}",
    rf"\b(?:stack|volume|cube|data|image|section|samples|psdm)[\s,(-]+(?:(?:is|are) )?in {_DOMAIN}",
    rf"\b{_DOMAIN}[ -](?:domain|volume|cube|section|stack|image|converted)\b",
]
# Our own remarks are about the values, and the recording was in time whatever came after it.
NOT_OF_THE_SAMPLES = re.compile(r"seisalign: |record|acqui|field|original|input|velocit")
DEPTH_MIGRATION = re.compile(r"p(?:re|ost)?sdm|depth[ -]migr")
USUAL_TIME_INTERVALS = 125, 250, 500, 1000, 2000, 3000, 4000, 6000, 8000  # microseconds


@dataclass(frozen=True)
class StatedDomain:
    """`card` holds the words that decide, for the user to check."""

    is_depth: bool
    in_feet: bool
    card: str


def stated_domain(cards: Sequence[str], interval: float) -> StatedDomain | None:
    """None if the text does not say. `interval` is the number in the binary header."""
    lines = [" ".join(card[3:].replace("\0", " ").split()) for card in cards]
    lines = [line for line in lines if not NOT_OF_THE_SAMPLES.search(line.lower())]
    found = [
        [(match, line) for line in lines for match in re.finditer(statement, line.lower())]
        for statement in STATEMENTS
    ]
    in_feet = any((match["depth"] or "").startswith("f") for match, _ in found[1])
    for matches in found:
        answers = {bool(match["depth"]): line for match, line in matches}
        if len(answers) == 1:
            is_depth, line = answers.popitem()
            return StatedDomain(is_depth, in_feet, line)

    # A depth migration is often delivered in time, so it counts only with the interval.
    if interval not in USUAL_TIME_INTERVALS:
        for line in lines:
            if DEPTH_MIGRATION.search(line.lower()):
                return StatedDomain(True, in_feet, line)
    return None
