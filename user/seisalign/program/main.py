"""Start a program, and turn whatever stops it into one line and an exit status."""

import gc
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from types import FrameType
from typing import TYPE_CHECKING

from seisalign.core.errors import InputError
from seisalign.program.declaration import Declaration
from seisalign.program.messages import say

if TYPE_CHECKING:
    from seisalign.program.job import Job


@dataclass(frozen=True)
class Program(Declaration):
    run: Callable[["Job"], None]

    def __call__(self, words: Sequence[str] | None = None) -> int:
        """Run with the words of a command line, and return the exit status."""
        return _main(self, words)


def _main(program: Program, words: Sequence[str] | None) -> int:
    words = sys.argv[1:] if words is None else words
    job = None
    try:
        if {"--help", "-h"} & set(words) or (not words and os.isatty(0)):
            from seisalign.program.manual import for_terminal

            print(for_terminal(program), end="", flush=True)
        else:
            job = _prepare(program, words)
            _run(program, job)
    except BrokenPipeError:  # the reader has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        is_late = job and job.outputs.committed
        outcome = "its files were already complete" if is_late else "no output was written"
        say(program.name, f"interrupted; {outcome}")
        return 128 + signal.SIGINT
    except (InputError, OSError, MemoryError, ImportError) as error:
        say(program.name, _explained(error))
        return 1
    return 0


def _prepare(program: Program, words: Sequence[str]) -> "Job":
    """Set up the process. NumPy is imported only after that, and only if the words make sense."""
    from seisalign.program.arguments import parse

    arguments = parse(program, words)
    # Our matrices are small, and threads in the BLAS would make results depend on their number.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    gc.set_threshold(10_000_000)  # imports and tables make many objects, but hardly a cycle
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _unwind)
    from seisalign.program.job import Job

    return Job(program, arguments)


def _run(program: Program, job: "Job") -> None:
    from seisalign.program.job import DryRun

    with job, suppress(DryRun):
        program.run(job)
    gc.freeze()  # or Python would search all objects for cycles before it exits


def _unwind(number: int, frame: FrameType | None) -> None:
    """Exit by an exception, so that drafts are removed."""
    raise SystemExit(128 + number)


def _explained(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"out of memory: {str(error) or 'lower memsize='}"
    if isinstance(error, ImportError):  # as when ulimit -v leaves no room for it
        return f"cannot load a library: {str(error).strip().splitlines()[-1]}"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'cannot read or write'}: {error.strerror.lower()}"
    return str(error)
