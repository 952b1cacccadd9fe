"""Which seisalign this is. Two checkouts may state one version and yet differ."""

import hashlib
from functools import cache
from pathlib import Path

from seisalign import __version__


@cache
def identity() -> str:
    package = Path(__file__).resolve().parents[1]
    sources = sorted([*package.rglob("*.py"), *package.rglob("*.html")])
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    return f"seisalign {__version__} ({digest[:12]})"
