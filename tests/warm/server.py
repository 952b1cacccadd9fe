"""Runs each sf* program in a fork of one process, since most tests would be all imports."""

import atexit
import gc
import importlib
import io
import marshal
import os
import pkgutil
import signal
import socket
import sys
import tempfile
import traceback
from contextlib import suppress

import numpy as np

import seisalign
from seisalign.formats.extras import extra_module
from seisalign.kernels.runtime import compiler
from seisalign.plotting.drawing import draw
from seisalign.plotting.layers import Layer, Style

LAZY = "scipy.ndimage", "scipy.interpolate", "scipy.spatial"


def warm_up():
    for module in pkgutil.walk_packages(seisalign.__path__, "seisalign."):
        if not module.name.endswith(("plain", "cluster")) and ".flow" not in module.name:
            importlib.import_module(module.name)
    for name in LAZY:
        importlib.import_module(name)
    for name, extra in ("mdio", "mdio"), ("openzgy.api", "zgy"):
        with suppress(seisalign.InputError):
            extra_module(name, extra)
    compiler._circumstances()
    image = Layer(Style("image", ["Time", "Trace"]), np.eye(2), [np.arange(2)] * 2)
    draw([[image]], [(io.BytesIO(), "pdf"), (io.BytesIO(), "png")], 1)  # which loads the fonts
    gc.freeze()


def status_of(client):
    for number, stream in enumerate(socket.recv_fds(client, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    sys.argv, folder, variables, mask = marshal.loads(client.makefile("rb").read())
    os.chdir(folder)
    os.umask(mask)
    os.environ.clear()
    os.environ.update(variables)
    tempfile.tempdir = None
    sys.stdin, sys.stdout = open(0, closefd=False), open(1, "w", closefd=False)  # noqa: SIM115
    try:
        name = os.path.basename(sys.argv[0]).removeprefix("sf")
        status = importlib.import_module(f"seisalign.M{name}").main()
        sys.stdout.flush()
    except BaseException:
        traceback.print_exc()
        status = 98
    atexit._run_exitfuncs()
    return status


def serve(listener):
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        with listener.accept()[0] as client:
            if not os.fork():
                try:
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    client.sendall(bytes([status_of(client)]))
                finally:
                    os._exit(0)


if __name__ == "__main__":
    warm_up()
    serve(socket.socket(fileno=int(sys.argv[1])))
