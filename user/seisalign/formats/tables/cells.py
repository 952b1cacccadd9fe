"""Split the lines of a table into cells."""

import csv
import re
from collections.abc import Sequence

BLANKS = " "  # as a delimiter, it stands for any run of blanks and tabs
DELIMITERS = ",;\t|" + BLANKS
COMMENTS = "#", "!", "//", "%"
SPREADSHEET_ERROR = re.compile(r"#(N/A|VALUE!|DIV/0!|NUM!|REF!|NAME\?)")
RULE = re.compile(r"[-=_*+|,;\s]*")  # an empty row, or a line that is drawn under a header
# Between blanks: a quoted name, or a word with any unit in brackets after it.
WORD = re.compile(r""""[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?""")


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without their quotes and the blanks about them."""
    if delimiter == BLANKS:
        is_plain = not any(mark in line for mark in '"([')
        return line.split() if is_plain else [word.strip('"') for word in WORD.findall(line)]
    if '"' in line:
        (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    else:
        cells = line.split(delimiter)
    return list(map(str.strip, cells))


def is_comment(line: str) -> bool:
    start = line.lstrip()
    return start.startswith(COMMENTS) and not SPREADSHEET_ERROR.match(start)


def is_empty(line: str) -> bool:
    """A row of stars alone is not empty, since Fortran writes a number that overflows so."""
    return bool(RULE.fullmatch(line)) and set(line.strip()) != {"*"}


def delimiter_of(lines: Sequence[str]) -> str:
    """Blanks, unless a mark sets the cells of these rows apart. A comma in a number does not."""
    half = len(lines) / 2
    for mark in ";|":
        if sum(mark in line for line in lines) > half:
            return mark
    if sum("\t" in line for line in lines) > half:
        only_aligned = any(re.search(r"\d +[-\d]\d*\.|\t\t", line) for line in lines)
        return BLANKS if only_aligned else "\t"

    def has_commas_between(line: str) -> bool:
        bare = re.sub('"[^"]*"', "x", line).strip()
        blanks_between_numbers = re.search(r"[\d.] +[-\d]", bare)
        return ", " in bare or ("," in bare and not blanks_between_numbers)

    return "," if sum(map(has_commas_between, lines)) > half else BLANKS
