"""What a report tells of the run that wrote it."""

import shlex
import time
from collections.abc import Mapping, Sequence
from os.path import relpath

from seisalign.formats.volume import Volume, path_of
from seisalign.program.arguments import Arguments
from seisalign.program.declaration import Declaration, setting
from seisalign.program.messages import Messages
from seisalign.reports.record import Record

STANDARD_INPUT, STANDARD_OUTPUT = 0, 1


def record_of(
    program: Declaration,
    arguments: Arguments,
    chosen: Mapping[str, str],
    messages: Messages,
    inputs: Sequence[Volume],
) -> Record:
    """`chosen` are the parameters that the program took from the data."""
    rows = {key: [key, text, "given"] for key, text in arguments.given.items()}
    for key, text in chosen.items():
        rows.setdefault(key, [key, text, "chosen from the data"])
    for parameter in program.parameters:
        if parameter.default is not None:
            rows.setdefault(parameter.name, [*setting(parameter).split("="), "default"])

    run = [
        ["Program", program.name],
        ["Date", time.strftime("%Y-%m-%d %H:%M %Z")],
        ["Command", command_line(program, arguments)],
    ]
    for volume in inputs:
        sizes = " \u00d7 ".join(map(str, volume.shape[::-1]))
        run.append([volume.title("Piped input"), f"{sizes} samples"])
    return Record(
        told=f"{program.name}: {'; '.join(messages.notes)}.",
        warnings=messages.warnings,
        parameters=[["Parameter", "Value", "Source"], *rows.values()],
        run=run,
    )


def command_line(program: Declaration, arguments: Arguments) -> str:
    """Return a command that repeats the run. Dots stand for any other program of a pipe."""
    settings = [f"{key}={text}" for key, text in arguments.given.items()]
    command = shlex.join([program.name, *arguments.files, *settings])

    def is_standard(key: str) -> bool:
        return key in arguments.values and not arguments.values[key]

    if is_standard("input") and not arguments.files:
        path = path_of(STANDARD_INPUT)
        command = f"{command} < {shlex.quote(relpath(path))}" if path else f"... | {command}"
    if is_standard("output"):
        path = path_of(STANDARD_OUTPUT)
        command = f"{command} > {shlex.quote(relpath(path))}" if path else f"{command} | ..."
    return command
