"""What every `sf*` program shares. It imports nothing heavy, so that a manual prints at once."""

from seisalign.program.declaration import Parameter
from seisalign.program.main import Program

__all__ = ["Parameter", "Program"]
