"""What ./run does: register one pair and say where its report is, then build the whole book."""

import os
import re
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE, STDOUT

BOOK = Path(__file__).resolve().parent
PAIR = BOOK / "first-look"
REGISTER = (
    "sfregister input=monitor.rsf other=base.rsf output=registered.rsf shifts=shifts.rsf "
    "report=qc.html"
)


def first_look() -> None:
    print("Registering a synthetic plume beside a fault. A first run compiles for a while.")
    PAIR.mkdir(exist_ok=True)
    making = [
        f"sfsynthetic model=plume part={part} output={part}.rsf" for part in ("base", "monitor")
    ]
    for command in (*making, REGISTER):
        words = [*command.split(), "datapath=./"]
        done = subprocess.run(words, cwd=PAIR, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr.strip())
    print(f"  {REGISTER}\nIts QC page: {PAIR / 'qc.html'}", flush=True)


def build_book() -> None:
    """The remarks of SCons and of the programs are shown only if the build fails."""
    command, lines, done = ["scons", "--jobs", str(os.cpu_count())], [], 0
    options = {"cwd": BOOK.parent, "env": {**os.environ, "PYTHONUNBUFFERED": "1"}, "text": True}
    print("Building the book, which takes a few minutes the first time.", flush=True)
    with subprocess.Popen(command, stdout=PIPE, stderr=STDOUT, **options) as scons:
        for line in scons.stdout:
            lines.append(line)
            if re.search(r"> Fig/\S+\.pdf$", line):
                done += 1
                if sys.stdout.isatty() or done % 10 == 0:
                    print(
                        f"  {done} figures", end="\r" if sys.stdout.isatty() else "\n", flush=True
                    )
    if scons.returncode:
        sys.exit("".join(lines[-20:]).strip())
    print(f"The book, with {done} figures drawn anew: {BOOK / 'index.html'}")


if __name__ == "__main__":
    first_look()
    build_book()
