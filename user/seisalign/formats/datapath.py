"""Where the binary of an RSF file goes, by Madagascar's rules."""

import os
import zlib
from pathlib import Path


def find_datapath(given: str | None = None) -> str:
    """`datapath=`, then ./.datapath, $DATAPATH, ~/.datapath, else the working folder."""
    return (
        given
        or _from_file(".datapath")
        or os.environ.get("DATAPATH")
        or _from_file(os.path.expanduser("~/.datapath"))
        or "./"
    )


def _from_file(path: str) -> str | None:
    """A line is `datapath=folder`, for every host or after the name of one."""
    by_host = {}
    text = os.fsdecode(Path(path).read_bytes()) if os.path.isfile(path) else ""
    for line in text.splitlines():
        host, marker, folder = line.partition("datapath=")
        if marker:
            by_host[host.strip()] = folder.strip().strip('"')
    return by_host.get(os.uname().nodename) or by_host.get("")


def binary_name(header_path: str, datapath: str) -> str:
    """`x.rsf@` in the datapath. Headers of one name in other folders get binaries of their own."""
    folder, name = os.path.split(header_path)
    here = os.path.realpath(folder) == os.path.realpath(".")
    datapath = os.path.expanduser(datapath)
    if os.path.normpath(datapath) == ".":
        return f"./{name}@" if here else f"{header_path}@"
    if not here:
        name = f"{zlib.crc32(os.fsencode(folder)):08x}-{name}"
    # A datapath that is no folder is a prefix, as in /scratch/job1_.
    binary = os.path.join(datapath, name) if os.path.isdir(datapath) else datapath + name
    return os.path.abspath(binary + "@")
