"""VTK's unstructured grids."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from .. import limits
from ..errors import InputError
from .cells import RawMesh
from .source import parsing, read_bytes
from .xml_text import plain_xml


def read_vtu(path: Path) -> RawMesh:
    import meshio

    data = read_bytes(path, limits.FILE_BYTES)
    markup, raw, binary = data.partition(b'<AppendedData encoding="raw"')
    markup = plain_xml(markup).encode()
    # meshio refuses version 2, which DOLFINx writes, though these cells are stored as before.
    markup = re.sub(rb'(<VTKFile[^<>]*\sversion=")2\.\d', rb"\g<1>1.0", markup, count=1)
    counts = re.findall(rb"<Piece\s[^<>]*NumberOfCells\s*=\s*[\"']\s*(\d{1,18})", markup)
    # meshio passes over all pieces but the last, and over cells that it does not know.
    if len(counts) > 1:
        raise InputError(
            f"The mesh is stored in {len(counts)} pieces. Merge them, as with ParaView's "
            "Clean to Grid, and save it again."
        )
    if counts and int(counts[0]) == 0:
        raise InputError("The mesh has no 2D cells, nor any others. Mesh the plate first.")
    with TemporaryDirectory() as folder:
        copy = Path(folder, "mesh.vtu")
        copy.write_bytes(markup + raw + binary)
        with parsing("VTU"):
            mesh = meshio.vtu.read(copy)
            complete = sum(len(block) for block in mesh.cells) == int(counts[0])
    if not complete:
        raise InputError(
            "Some cells are of a type that cannot be used, such as triangle strips. "
            "Mesh with triangles or quadrilaterals."
        )
    return RawMesh(mesh.points.astype(float), [(block.type, block.data) for block in mesh.cells])
