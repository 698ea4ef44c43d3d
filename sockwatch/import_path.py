"""Sockwatch installs three more packages, whose plain names a user's own module may have too.

One process has one module of a name, so a program cannot use both. The command needs none of the user's.
"""

import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("detectors", "state", "streams")
_HOME = Path(__file__).resolve().parents[1]


def refuse_clash() -> None:
    for name in PACKAGES:
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None) or repr(sys.modules[name])
        else:
            origin = (spec := find_spec(name)) and spec.origin
        if _is_foreign(name, origin):
            raise ImportError(
                f"the module {name!r} at {origin} clashes with Sockwatch's own package of that name, "
                f"{_HOME / name}; rename yours, or take its folder off the import path",
                name=name,
            )


def prefer_own() -> None:
    """Move the folders that hide a package to the end of the import path."""

    def hides(folder: str) -> bool:
        specs = filter(None, (PathFinder.find_spec(name, [folder]) for name in PACKAGES))
        return any(_is_foreign(spec.name, spec.origin) for spec in specs)

    sys.path.sort(key=hides)


def _is_foreign(name: str, origin: str | None) -> bool:
    """A folder with no __init__.py, such as a state directory, has no origin and hides nothing."""
    return origin is not None and Path(origin).resolve().parent != _HOME / name
