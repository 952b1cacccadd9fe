"""Hands an sf* program to the server beside this file, which has done its imports already.

Python runs this before any script if its folder is on PYTHONPATH. A program that inherits more
than its streams, its folder and its environment starts by itself, as does one without a server.
"""

import _socket
import marshal
import os
import resource
import sys


def inherits_more():
    limited = resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY
    return limited or any("/dev/fd/" in word or "scheduler=" in word for word in sys.orig_argv)


def forward(address):
    server = _socket.socket(_socket.AF_UNIX)
    server.connect(address)
    streams = b"".join(number.to_bytes(4, sys.byteorder) for number in range(3))
    server.sendmsg([b"!"], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
    server.sendall(marshal.dumps((sys.orig_argv[1:], os.getcwd(), dict(os.environ), os.umask(0))))
    server.shutdown(_socket.SHUT_WR)
    status = server.recv(1)
    os._exit(status[0] if status else 99)


script = os.path.basename([*sys.orig_argv, ""][1])
read_at_start = any(name.startswith(("NUMBA_", "PYTHONPROFILE")) for name in os.environ)
if (
    script.startswith("sf")
    and "WARM_SERVER" in os.environ
    and not (read_at_start or inherits_more())
):
    forward(os.environ["WARM_SERVER"])
