"""Parse `key=value` words. The last value of a key wins."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import isfinite
from typing import Any

from seisalign.core.errors import InputError, require
from seisalign.formats.text import decoded
from seisalign.program.declaration import Declaration, Parameter

LARGEST_WHOLE_NUMBER = 1e15  # beyond which a float no longer holds every one
BOOLEANS = dict.fromkeys(["y", "yes", "true", "1"], True) | dict.fromkeys(
    ["n", "no", "false", "0"], False
)
DEEPEST_PAR = 8


@dataclass(frozen=True)
class Arguments:
    """`values` has every parameter, and `given` the text of those that the user set."""

    values: dict[str, Any]
    given: dict[str, str]
    files: list[str]
    warnings: list[str]


def parse(program: Declaration, words: Sequence[str]) -> Arguments:
    known = {
        p.name.replace("#", str(axis)): p
        for p in (*program.common, *program.parameters)
        for axis in range(1, 10)
    }
    given, files, warnings = {}, [], []
    for word in _expanded(words, 0):
        key, equals, value = word.partition("=")
        key = key.removeprefix("--")
        if not equals or (program.takes_files and key not in known and os.path.exists(word)):
            require(program.takes_files, f"{word!r} is not of the form key=value; see --help")
            files.append(word)
        else:
            quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'"
            given[key] = value[1:-1] if quoted else value
    for key in [key for key in given if key not in known]:
        value = given.pop(key)
        if key in program.lacking:
            harmless = program.lacking[key]
            require(
                harmless is not None and BOOLEANS.get(value.lower()) == harmless,
                f"{key}={value} is an option of Madagascar's program that this one lacks",
            )
        else:
            warnings.append(_unknown(key, list(known)))
    values = {key: parameter.default for key, parameter in known.items()}
    values |= {key: _convert(key, text, known[key]) for key, text in given.items()}
    for key, parameter in known.items():
        missing = f"{key}= is required: {parameter.help}"
        require(not parameter.required or key in given, "; ".join([missing, *warnings]))
    return Arguments(values, given, files, warnings)


def _expanded(words: Sequence[str], depth: int) -> Iterator[str]:
    for word in words:
        if word.startswith("par="):
            require(depth < DEEPEST_PAR, f"{word} includes itself")
            yield from _expanded(_par_words(word[4:]), depth + 1)
        else:
            yield word


def _par_words(path: str) -> list[str]:
    with open(path, "rb") as file:
        text = re.sub(r"[^\S\n]+=[^\S\n]*", "=", decoded(file.read(), path))
    words = re.findall(r"""#[^\n]*|[^\s=]+=(?:"[^"\n]*"|'[^'\n]*')|\S+""", text)
    return [word for word in words if not word.startswith("#")]


def _unknown(key: str, known: list[str]) -> str:
    from difflib import get_close_matches

    nearest = get_close_matches(key.lower(), sorted(known, reverse=True), 1, cutoff=0)[0]
    if nearest[-1].isdigit() and not key[-1:].isdigit():
        nearest = nearest[:-1] + "1"
    return f"{key}= is not a parameter and is ignored; the nearest is {nearest}="


def _convert(key: str, text: str, parameter: Parameter) -> Any:
    def refuse(wanted: str) -> InputError:
        return InputError(f"{key}={text}: it must be {wanted}")

    def number(word: str) -> float:
        try:
            value = float(word)
        except ValueError:
            raise refuse("a number") from None
        if not isfinite(value):
            raise refuse("a finite number")
        if parameter.least is not None and value < parameter.least:
            raise refuse(f"at least {parameter.least:g}")
        if parameter.above is not None and value <= parameter.above:
            raise refuse(f"above {parameter.above:g}")
        if parameter.most is not None and value > parameter.most:
            raise refuse(f"at most {parameter.most:.12g}")
        return value

    if not text:
        raise InputError(f"{key}= has no value")
    if parameter.choices and text not in parameter.choices:
        raise refuse("one of " + ", ".join(parameter.choices))
    match parameter.kind:
        case "bool" if text.lower() not in BOOLEANS:
            raise refuse("y or n")
        case "bool":
            return BOOLEANS[text.lower()]
        case "int" if not number(text).is_integer():
            raise refuse("a whole number")
        case "int" if abs(number(text)) > LARGEST_WHOLE_NUMBER:
            raise refuse(f"at most {LARGEST_WHOLE_NUMBER:g} in size")
        case "int":
            return int(number(text))
        case "float":
            return number(text)
        case "ints":
            return [_convert(key, word, replace(parameter, kind="int")) for word in text.split(",")]
        case "floats":
            return [number(word) for word in text.split(",")]
        case "texts":
            return text.split(",")
    return text
