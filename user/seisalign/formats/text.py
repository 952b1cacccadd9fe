"""Turn the bytes of a text file into text."""

from collections.abc import Callable

from seisalign.core.errors import InputError, require

# A table has too few letters to tell one code page from another. With more to choose from, even
# sound UTF-8 is sometimes taken for one of them.
ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_32", "cp1252"]
WORKBOOK_MARKS = b"PK\3\4", b"\xd0\xcf\x11"


def decoded(
    data: bytes,
    name: str,
    encoding: str | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> str:
    """The text of a file, with plain ends of lines. `encoding` is the user's, who knows best."""
    from charset_normalizer import from_bytes  # most runs read no text

    require(not data.startswith(WORKBOOK_MARKS), f"{name} is a workbook; save it as CSV")
    if encoding:
        try:
            text = data.decode(encoding)
        except LookupError:
            raise InputError(f"encoding={encoding} is not the name of an encoding") from None
        except UnicodeError:
            raise InputError(f"{name} is not {encoding} text") from None
    else:
        match = from_bytes(data, cp_isolation=ENCODINGS, preemptive_behaviour=False).best()
        if match is None:
            raise InputError(f"{name} is in an unknown code page; name it with encoding=")
        if match.encoding == "cp1252":
            warn(f"{name} is not Unicode, so it is read as Windows-1252; see encoding=")
        text = str(match)
    return text.strip("\ufeff\x1a").replace("\r\n", "\n").replace("\r", "\n")
