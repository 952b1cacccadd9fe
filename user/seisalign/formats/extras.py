"""Libraries that only some formats need."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from seisalign.core.errors import InputError


def extra_module(module: str, extra: str) -> Any:
    """Imported without the notices that it prints, which would spoil a pipe."""
    try:
        with (
            redirect_stdout(io.StringIO()),
            redirect_stderr(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
        ):
            return import_module(module)
    except ImportError:
        raise InputError(
            f"{extra.upper()} needs one more library; run pip install 'seisalign[{extra}]'"
        ) from None


@contextmanager
def damage_reported(name: str, kind: str) -> Iterator[None]:
    """Such a library may fail in any way on a broken file."""
    try:
        yield
    except (InputError, MemoryError, PermissionError):
        raise
    except Exception as error:
        cause = (str(error).splitlines() or [type(error).__name__])[0]
        if re.search(r"(?i)zfp|codec", cause) and not find_spec("zfpy"):
            raise InputError(f"{name} is compressed; run pip install zfpy==1.0.1") from None
        raise InputError(f"{name} is a damaged or unfinished {kind} file: {cause}") from None


@contextmanager
def write_failure_reported(kind: str) -> Iterator[None]:
    """On a full disk, such a library fails again as it closes the file, and prints."""
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        first: BaseException = error
        while first.__context__ and not isinstance(first, OSError):
            first = first.__context__
        cause = getattr(first, "strerror", None) or str(first).partition("\n")[0]
        raise InputError(f"the {kind} output could not be written: {cause}") from None
