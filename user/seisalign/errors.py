"""The one exception that a user's mistake raises."""


class InputError(ValueError):
    """An input or a parameter cannot be used. The message is one line that names the cause."""


def require(condition: object, message: str) -> None:
    """Refuse with `message` unless `condition` holds."""
    if not condition:
        raise InputError(message)
