"""Temporary files for pipes and for samples that have to be converted."""

import errno
import os
import shutil
import tempfile
from typing import IO

from seisalign.core.errors import require


def size_text(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB", "PB"):
        if size < 1000:
            return f"{size:.3g} {unit}" if size < 999 else f"{size:.0f} {unit}"
        size /= 1000
    return f"{size:.3g} EB"


def reserve(descriptor: int, size: int, folder: str, purpose: str) -> None:
    """Claim the space now, so that a full disk stops the job before its work."""
    free = shutil.disk_usage(folder).free
    require(
        size <= free,
        f"{purpose} needs {size_text(size)} on disk, but {folder} has {size_text(free)} free",
    )
    os.ftruncate(descriptor, size)
    try:
        if size and hasattr(os, "posix_fallocate"):
            os.posix_fallocate(descriptor, 0, size)
    except OSError as error:
        if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):
            raise


class Scratch:
    """Files that have no name, so not even a kill leaves them behind.

    Other machines need a name, so with a `shared` folder they get one there.
    """

    def __init__(self, shared: str | None = None) -> None:
        self.shared = shared
        self.files: list[IO[bytes]] = []

    @property
    def folder(self) -> str:
        return self.shared or tempfile.gettempdir()

    def create(self) -> tuple[IO[bytes], str]:
        """An open file, and a path by which it can be opened again."""
        if self.shared is None:
            file: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
            path = f"/dev/fd/{file.fileno()}"
        else:
            file = tempfile.NamedTemporaryFile(dir=self.shared, prefix=".seisalign-")  # noqa: SIM115
            path = os.path.abspath(file.name)
        self.files.append(file)
        return file, path

    def close(self) -> None:
        for file in self.files:
            try:
                file.close()
            except OSError:  # a full disk, which has been reported already
                continue
