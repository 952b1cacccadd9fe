"""The one exception that a user's mistake raises, and help in wording it."""

from collections.abc import Sequence


class InputError(ValueError):
    """An input or a parameter cannot be used. The message is one line that names the cause."""


def require(condition: object, message: str) -> None:
    """Refuse with `message` unless `condition` holds."""
    if not condition:
        raise InputError(message)


def some_names(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
