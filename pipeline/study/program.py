"""What identifies the program that computes a result."""

import hashlib
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_LIBRARIES = ("roofshade", "embreex", "highspy", "numba", "numpy", "pandas", "pvlib", "trimesh")


def _source_digest() -> str:
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_PACKAGE).as_posix() for path in _PACKAGE.rglob("*.py")):
        digest.update(name.encode() + (_PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "none"


# Taken on import, so that it describes the code that is running and not a later edit.
_IDENTITY = {"source code": _source_digest()} | {name: _version(name) for name in _LIBRARIES}


def program_identity() -> dict[str, str]:
    """A digest of the package's source, and the versions of the libraries that shape results."""
    return dict(_IDENTITY)
