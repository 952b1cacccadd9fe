"""What a program says, all of it on standard error."""

import logging
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from seisalign.core.errors import some_names

PROGRESS_DELAY = 0.5  # seconds; a bar for a shorter stage would only flicker


def say(name: str, message: str) -> None:
    """One line, whatever control characters a file name or a header brought into it."""
    line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
    print(f"{name}: {line}", file=sys.stderr, flush=True)


def _likewise(message: str, others: list[str]) -> str:
    return message + f" (likewise {some_names(others, 3)})" * bool(others)


class Messages(logging.Handler):
    """They wait until the work succeeds or turns long, so that a refusal is a single line.

    What the library logs, which is that it is compiling or waiting, is said once and at once.
    """

    def __init__(self, program: str, verbose: bool) -> None:
        super().__init__()
        self.program, self.verbose = program, verbose
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._waiting: list[str] = []
        self._remarks: dict[str, tuple[str, list[str]]] = {}
        self._logged: set[str] = set()

    def note(self, *messages: str) -> None:
        for message in messages:
            if message not in self.notes:
                self.notes.append(message)
                self._waiting += [message] * self.verbose

    def warn(self, *messages: str) -> None:
        for message in messages:
            if message not in self.warnings:
                self.warnings.append(message)
                self._waiting.append(f"warning: {message}")

    def about(self, name: str) -> tuple[Callable[[str], None], Callable[[str], None]]:
        """`note` and `warn` for one file. What many files draw is said once, and names them all."""

        def tell(said: list[str], first_time: Callable[[str], None], message: str) -> None:
            remark = message.replace(name, "")
            remark = re.sub(r"\d+", "", remark) if said is self.notes else remark
            first, others = self._remarks.setdefault(remark, (message, []))
            if message == first:
                first_time(message)
                return
            before = _likewise(first, others)
            others.append(name)
            for lines in (said, self._waiting):
                lines[:] = [
                    x.removesuffix(before) + _likewise(first, others) if x.endswith(before) else x
                    for x in lines
                ]

        return partial(tell, self.notes, self.note), partial(tell, self.warnings, self.warn)

    def emit(self, record: logging.LogRecord) -> None:
        wanted = self.verbose or record.levelno > logging.INFO
        if wanted and record.getMessage() not in self._logged:
            self._logged.add(record.getMessage())
            say(self.program, record.getMessage())

    def release_waiting(self) -> None:
        while self._waiting:
            say(self.program, self._waiting.pop(0))

    @contextmanager
    def progress(self, count: int, stage: str) -> Iterator[Callable[[], object]]:
        """Give a function that counts one part as done. A terminal shows the time that is left."""
        if count < 2 or not (self.verbose and sys.stderr.isatty()):
            yield lambda: None
            return
        from tqdm import tqdm

        self.release_waiting()
        title = f"{self.program}: {stage}"
        with tqdm(desc=title, total=count, leave=False, unit="", delay=PROGRESS_DELAY) as bar:
            yield bar.update
