"""What every report tells of the run that wrote it."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Record:
    """What the program said, and tables of its parameters and of the run itself."""

    told: str
    warnings: Sequence[str]
    parameters: Sequence[Sequence[str]]
    run: Sequence[Sequence[str]]
