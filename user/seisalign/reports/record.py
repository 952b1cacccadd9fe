"""What every report tells of the run that wrote it."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Record:
    """What the program said, and a table of its parameters whose first row names the columns."""

    told: str
    warnings: Sequence[str]
    parameters: Sequence[Sequence[str]]
