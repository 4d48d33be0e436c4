"""Surfaces and polylines as VTK's XML files, for ParaView."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.files import write_text
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.mesh.polylines import break_at_seam

if TYPE_CHECKING:
    from pyvista import PolyData


def polydata(mesh: Mesh, fields: dict[str, Floats]) -> "PolyData":
    """A mesh, cut open at the seam, with fields on its vertices."""
    from pyvista import PolyData

    mesh, original = mesh.tiled(0, mesh.period or 0)
    data = PolyData(np.array(mesh.vertices, np.float64), np.insert(mesh.faces, 0, 3, axis=1).ravel())
    for name, values in fields.items():
        # NaN, where inf would spoil ParaView's colour scale.
        data.point_data[name] = np.where(np.isfinite(values), values, np.nan)[original]
    return data


def polylines(
    lines: list[Floats], period: float | None, columns: list[str], per_line: dict[str, Floats | Ints]
) -> "PolyData":
    """Polylines whose `columns` after x, y and z become point data, and `per_line` cell data."""
    from pyvista import PolyData

    pieces = [(i, piece) for i, line in enumerate(lines) for piece in break_at_seam(line, period) if len(piece) > 1]
    if not pieces:
        return PolyData()
    rows, sizes = np.concatenate([piece for _, piece in pieces]), np.array([len(piece) for _, piece in pieces])
    cells = np.insert(np.arange(len(rows)), np.cumsum(sizes) - sizes, sizes)
    data = PolyData(np.array(rows[:, :3], np.float64), lines=cells)
    for name, values in zip(columns, rows[:, 3:].T, strict=True):
        data.point_data[name] = values
    for name, values in per_line.items():
        data.cell_data[name] = values[[i for i, _ in pieces]]
    return data


def write_vtp(path: Path, data: "PolyData") -> None:
    """Write PolyData as a .vtp file, atomically."""
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

    writer = vtkXMLPolyDataWriter()
    writer.SetInputData(data)
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    # Written from Python, since VTK does not raise when a disk is full.
    write_text(path, str(writer.GetOutputString()))
