"""`Fetch`: bring data from a folder or a server."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote
from urllib.request import urlretrieve

from SCons import Script
from SCons.Errors import BuildError

from seisalign.flow.state import Names, call_text, project, words

MADAGASCAR_SERVER = "https://ahay.org"


def Fetch(
    file: Names,
    dir: str,
    private: Any = None,
    *,
    server: str | None = None,
    top: str | None = "data",
    usedatapath: bool = True,
) -> list[Any]:
    """Bring each `file` from server/top/dir. With `server="local"`, link to it in top/dir.

    The server is $RSF_DATASERVER, or else Madagascar's. A file that is here already is kept, and
    `scons -c` removes no download. `private` data are not fetched, so they must be put here by
    hand. `usedatapath` changes nothing.
    """
    env, nodes = project().env, []
    server = server or os.environ.get("RSF_DATASERVER", MADAGASCAR_SERVER)
    for name in words(file):
        place = os.path.join(top or "", dir, os.path.basename(name))
        project().recipes[name] = [], call_text("Fetch", name, dir)
        if private or (os.path.exists(name) and not os.path.islink(name)):
            nodes.append(env.fs.File(name))
        elif server == "local":
            link = Script.Action(_link, "link $TARGET to $SOURCE")
            nodes += env.Command(env.fs.File(name), env.fs.File(os.path.abspath(place)), link)
        else:
            url = f"{server.rstrip('/')}/{quote(place.lstrip('/'))}"
            download = Script.Action(_download, "download $TARGET")
            nodes += env.NoClean(env.Command(env.fs.File(name), [], download, URL=url))
    return nodes


def _link(target: Sequence[Any], source: Sequence[Any], env: Any) -> None:
    os.symlink(source[0].abspath, target[0].abspath)


def _download(target: Sequence[Any], source: Sequence[Any], env: Any) -> None:
    """The file takes its name only when it is whole."""
    draft = Path(f"{target[0]}.part")
    try:
        urlretrieve(env["URL"], draft)
        draft.replace(str(target[0]))
    except (OSError, ValueError) as error:
        raise BuildError(target[0], f"cannot download {env['URL']}: {error}") from None
    finally:
        draft.unlink(missing_ok=True)
