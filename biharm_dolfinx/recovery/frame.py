"""Conversion between the user's coordinates and the boundary's, in which the solver works.

The solver subtracts `boundary.origin` from all coordinates, so that a plate drawn far from (0, 0)
loses no digits. The results use a `UserFrame` for every point that comes in or goes out.
"""

import zlib
from functools import cached_property

from dolfinx import fem
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError, finite_points, format_point
from ..fem.location import PointLocations, locate_points
from ..fem.space import Space
from ..geometry.boundary import Boundary


class UserFrame:
    """Carries points and functions between the user's coordinates and those of a space.

    Attributes:
        space: The finite element space, whose mesh is in the boundary's coordinates.
        boundary: The plate's boundary, which holds the origin of those coordinates.
    """

    def __init__(self, space: Space, boundary: Boundary) -> None:
        self.space = space
        self.boundary = boundary

    def locate(self, points: ArrayLike) -> PointLocations:
        """Find the cells that contain each of the user's points. Collective.

        Args:
            points: Shape (num_points, 2), in the user's coordinates, the same on all ranks.

        Raises:
            InputError: If the points are malformed, off the plate, or differ between ranks.
        """
        user_points = finite_points(points, "points")
        comm = self.space.comm
        if comm.size > 1:
            checksums = comm.allgather(zlib.crc32(user_points.tobytes()))
            if len(set(checksums)) > 1:
                raise InputError(
                    "The ranks gave different points. Give the same ones on every rank."
                )
        shifted = user_points - self.boundary.origin
        locations = locate_points(self.space.mesh, shifted, self.boundary.snap)
        if not locations.is_found.all():
            raise off_the_plate(user_points[~locations.is_found][0])
        return locations

    def values(self, functions: list[Floats], points: ArrayLike) -> Floats:
        """Evaluate functions of the space at the user's points. Collective.

        Args:
            functions: The dof values of each function.
            points: Shape (num_points, 2), in the user's coordinates, the same on all ranks.

        Returns:
            Shape (num_points, num_functions).

        Raises:
            InputError: If the points are malformed, off the plate, or differ between ranks.
        """
        locations = self.locate(points)
        in_cells = self.space.values(functions, locations.cells, locations.reference_points)
        return locations.mean(in_cells)

    def point(self, internal: Floats) -> tuple[float, float]:
        """Convert a point of shape (2,) from the boundary's coordinates to the user's."""
        x, y = self.boundary.for_user(internal).tolist()
        return x, y

    def function(self, values: Floats, name: str) -> fem.Function:
        """Make a DOLFINx function on a mesh in the user's coordinates. Collective.

        Args:
            values: The function's dof values on this rank, which are copied.
            name: The function's name.
        """
        function = fem.Function(self._user_space, name=name)
        function.x.array[:] = values
        return function

    @cached_property
    def _user_space(self) -> fem.FunctionSpace:
        space = self.space
        return space.on(space.mesh.user_mesh or space.dolfinx_mesh(self.boundary.origin))


def off_the_plate(point: Floats) -> InputError:
    """Return the error for a probe, in the user's coordinates, that is not on the plate."""
    return InputError(
        f"The probe {format_point(point)} is outside the plate. Move it onto the plate."
    )
