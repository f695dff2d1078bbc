"""gmsh's mesh files."""

import re
import tempfile
from pathlib import Path

import numpy as np

from .. import limits
from ..errors import InputError
from .cells import RawMesh
from .gmsh_process import ask_gmsh
from .source import damaged, decoded, parsing, read_bytes
from .supports import SUPPORT_WORDS, is_clamped

_KIND = "a gmsh mesh"


def read_msh(path: Path) -> RawMesh:
    data = _normalised(read_bytes(path, limits.FILE_BYTES))
    names = data.partition(b"$EndPhysicalNames")[0] if b"$EndPhysicalNames" in data else b""
    # meshio is quick to start, but loses groups that share a name, and fails on some sound files.
    if not SUPPORT_WORDS.search(names.decode("latin-1")):
        try:
            return _with_meshio(data)
        except InputError:
            pass
    points, blocks, groups = ask_gmsh("mesh.msh", data, lambda reason: damaged(_KIND, reason))
    lines = [edges for name, dimension, edges in groups if is_clamped(name, dimension)]
    return RawMesh(points, blocks, np.concatenate([np.empty((0, 2), int), *lines]))


def _normalised(data: bytes) -> bytes:
    """The file from its header on. Without that header, gmsh would run it as a script."""
    if not re.search(rb"\$MeshFormat\s+\S+ 1 ", data[:10_000]):
        data = decoded(data).encode()
    header = re.match(rb"\s*(?:\$Comments\b.*?\$EndComments\s*)?(\$MeshFormat)\s", data, re.DOTALL)
    if header is None:
        raise InputError(
            "This is not a gmsh mesh: it does not start with $MeshFormat. Save it from gmsh in "
            "format 2.2 or 4.1. A gmsh script needs the extension .geo."
        )
    if not re.search(rb"\$End[A-Za-z]+\s*$", data[-1000:]) or b"$EndElements" not in data:
        if b"$EndNodes" not in data[-1000:].strip()[-9:]:
            raise damaged(_KIND, "it ends before its last section does")
        raise InputError(
            "The mesh has nodes but no 2D cells. It may be truncated. Mesh in 2D, and save again."
        )
    return data[header.start(1) :]


def _with_meshio(data: bytes) -> RawMesh:
    import meshio

    # meshio reads through numpy, which needs a real file.
    with tempfile.TemporaryFile() as copy:
        copy.write(data)
        copy.seek(0)
        with parsing(_KIND):
            mesh = meshio.gmsh.main.read_buffer(copy)
    return RawMesh(mesh.points, [(block.type, block.data) for block in mesh.cells])
