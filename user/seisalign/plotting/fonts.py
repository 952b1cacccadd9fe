"""Letters that Matplotlib's own font lacks, such as those of a Chinese well name."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib.font_manager import fontManager

OWN_FONT = "DejaVu Sans"
# The fonts with many scripts that Linux and macOS commonly have.
WIDE_FONTS = re.compile(r"Noto Sans CJK|Source Han Sans|WenQuanYi|Sans Fallback|Arial Unicode")
MISSING_GLYPH = re.compile(r"Glyph (\d+) .*missing from")


def font_families() -> list[str]:
    """Each letter is taken from the first of these that has it."""
    return [OWN_FONT, *sorted(filter(WIDE_FONTS.search, fontManager.get_font_names()))]


@contextmanager
def missing_letters_named() -> Iterator[None]:
    """One warning of ours takes the place of Matplotlib's two lines for each letter."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", MISSING_GLYPH.pattern)
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield
    missing = []
    for warning in caught:
        if found := MISSING_GLYPH.match(str(warning.message)):
            missing.append(chr(int(found[1])))
        else:
            warnings.warn(warning.message, stacklevel=1)
    if missing:
        logging.getLogger("seisalign").warning(
            "warning: no font here has %r, so the picture shows boxes; install Noto Sans CJK",
            "".join(dict.fromkeys(missing)),
        )


def printable(text: str) -> str:
    """Bytes that were not UTF-8 in a header are taken for Latin-1."""
    return "".join(chr(ord(c) - 0xDC00) if "\udc80" <= c <= "\udcff" else c for c in text)
