"""The load (q / D, φ), on a mesh that may or may not follow the loads' edges."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely
import ufl
from ufl.algorithms import estimate_total_polynomial_degree, extract_arguments

from ..arrays import Bools, Floats, Ints, chunks, cross, distance_to_segment, dot, norm
from ..errors import InputError
from ..fem import reference
from ..fem.compiling import assemble_into, compile_user_form
from ..fem.location import locate
from ..fem.space import Space
from ..geometry.triangulation import barycentric, doubled_areas
from ..parallel import together
from ..problem.data import Datum, Problem
from ..problem.loads import is_ufl


def assemble_load(space: Space, problem: Problem) -> Floats:
    """Collective."""
    load = np.zeros(space.size)
    for pressure in problem.pressures:
        if is_ufl(pressure.field):
            load += pressure.factor * _ufl_load(space, pressure.field)
        elif pressure.is_constant and pressure.region is None:
            load += space.mass(np.full(space.size, pressure.factor * pressure.field))
        else:
            with together(space.comm):
                load += _pressure_load(space, pressure)
    forces = [(np.array([force]), at[None]) for force, at in problem.forces]
    forces += [_as_point_forces(space, *line_force) for line_force in problem.line_forces]
    if forces:
        sizes, places = (np.concatenate(each) for each in zip(*forces, strict=True))
        found = locate(space.mesh, places, 2 * problem.boundary.snap)
        shares = sizes[found.which] / found.counts[found.which]
        load += space.add_up(shares[:, None] * space.element.tabulate(found.within)[0], found.cells)
    return load


def _ufl_load(space: Space, f: Any) -> Floats:
    mesh = space.mesh.user_mesh
    domains = ufl.domain.extract_domains(f)
    if mesh is None or any(domain != mesh.ufl_domain() for domain in domains):
        raise InputError(
            "A UFL load works only on the mesh that it was written on. Pass that mesh, without "
            "tol or levels, or give the load as a formula or a callable."
        )
    if isinstance(f, ufl.classes.Condition) or extract_arguments(f):
        raise InputError(
            "A UFL load takes no test function, and a condition needs ufl.conditional."
        )
    if f.ufl_shape != ():
        raise InputError(f"The load must be a scalar, and this one has shape {f.ufl_shape}.")
    load = np.zeros(space.size)
    integrand = f * ufl.TestFunction(space.on(mesh))
    if not isinstance(integrand, ufl.classes.Zero):
        degree = min(estimate_total_polynomial_degree(integrand), 2 * space.degree + 10)
        assemble_into(load, compile_user_form(integrand * ufl.dx(degree=degree), space.comm))
    with together(space.comm):
        if not np.isfinite(load).all():
            raise InputError("The UFL load is not finite everywhere on the plate. Change it.")
    return load


def load_exactness(degree: int) -> int:
    return 4 if degree == 1 else 2 * degree + 6


def _pressure_load(space: Space, pressure: Datum) -> Floats:
    exactness = load_exactness(space.degree)
    points, weights = reference.rule(exactness)
    hats, table = (
        reference.vertex_weights(points),
        reference.table_at_rule(space.degree, exactness)[0],
    )
    cells, load = np.arange(len(space.dofs)), np.zeros(space.size)
    if pressure.region is not None:
        whole, owners, pieces = _clip(space.mesh.corners(), pressure.region)
        cells = cells[whole]
        for part in chunks(len(owners), table.size):
            places = hats @ pieces[part]
            within = barycentric(space.mesh.corners(owners[part])[:, None], places)[..., 1:]
            φ = space.element.tabulate(within.reshape(-1, 2))[0].reshape(-1, *table.shape)
            values = pressure(places) * weights * np.abs(doubled_areas(pieces[part]))[:, None]
            np.add.at(load, space.dofs[owners[part]], np.einsum("cp,cpn->cn", values, φ))
    moments = np.empty((len(cells), table.shape[1]))
    for part in chunks(len(cells), len(points)):
        moments[part] = pressure(hats @ space.mesh.corners(cells[part])) @ table
    return load + space.add_up(moments * space.mesh.determinants[cells, None], cells)


def cells_in(corners: Floats, region: shapely.Polygon | None) -> Bools:
    """Judged by their centres."""
    if region is None:
        return np.ones(len(corners), bool)
    return shapely.contains_xy(region, *corners.mean(axis=1).T)


def _clip(corners: Floats, region: shapely.Polygon) -> tuple[Bools, Ints, Floats]:
    """The cells wholly in the region; and cells it cuts, with triangles that tile its part."""
    whole, centres = cells_in(corners, region), corners.mean(axis=1)
    radii = norm(corners - centres[:, None]).max(axis=1)
    near = np.zeros(len(corners), bool)
    for ring in map(shapely.get_coordinates, shapely.get_rings(region)):
        for start, end in pairwise(ring):
            near |= distance_to_segment(centres, start, end) < radii
    cut = np.flatnonzero(near)
    triangles = shapely.polygons(corners[cut])
    overlaps = shapely.intersection(triangles, region)
    fractions = shapely.area(overlaps) / shapely.area(triangles)
    whole[cut] = fractions > 1 - 1e-12
    partly = (fractions > 1e-12) & ~whole[cut]
    tilings = shapely.constrained_delaunay_triangles(overlaps[partly])
    pieces, owners = shapely.get_parts(tilings, return_index=True)
    return whole, cut[partly][owners], shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3]


def _as_point_forces(space: Space, intensity: float, ends: Floats) -> tuple[Floats, Floats]:
    """A Gauss rule between each two places where the line meets an edge. Collective."""
    start, step = ends[0], ends[1] - ends[0]
    offsets = space.mesh.points - start
    length = float(norm(step))
    along, across = dot(offsets, step) / length**2, cross(step, offsets) / length**2
    first, second = space.mesh.cells.ravel(), np.roll(space.mesh.cells, 1, axis=1).ravel()
    meets = (across[first] * across[second] < 0) & (np.abs(across[first] - across[second]) > 1e-13)
    first, second = first[meets], second[meets]
    share = across[first] / (across[first] - across[second])
    crossings = along[first] + share * (along[second] - along[first])
    mine = np.append(crossings, along[np.abs(across) < 1e-6])
    breaks = np.unique(
        np.clip(np.concatenate([[0, 1], *space.comm.allgather(mine)]), 0, 1).round(14)
    )
    t, weights = reference.line_rule(space.degree // 2 + 1)
    fractions = breaks[:-1, None] + np.outer(np.diff(breaks), t)
    sizes = intensity * length * np.outer(np.diff(breaks), weights)
    return sizes.ravel(), start + fractions.reshape(-1, 1) * step
