"""The load vector (q / D, φ) of pressures, line loads and point loads, for every method.

The mesh need not follow the loads. A pressure on a patch is integrated over the clipped cells. A
line load becomes point forces, by a Gauss rule between each two edges that the line crosses. A
problem's loads are already divided by the plate's rigidity D.
"""

from typing import Any, NamedTuple

import numpy as np
import ufl
from ufl.algorithms import estimate_total_polynomial_degree, extract_arguments

from ..arrays import Floats, Ints, chunks, cross, dot, norm
from ..errors import InputError
from ..fem import reference
from ..fem.compiling import assemble_into, compile_user_form
from ..fem.location import locate_points
from ..fem.space import Space
from ..geometry.curve_set import CurveSet
from ..geometry.triangulation import doubled_areas
from ..mesh.distributed import PlateMesh
from ..model.fields import PlacedField, is_ufl
from ..model.problem import Problem
from ..parallel import collective_errors
from .cellwise import curved_cells, geometry_at
from .clipping import clip
from .load_quadrature import composite_rule, load_divisions, load_exactness, weighted_basis

# Chosen by trial: the rule for a UFL load is at most this much over twice the degree.
UFL_EXTRA_EXACTNESS = 10
# Chosen by trial: a line load that is no polynomial in each cell gets this many more Gauss points
# than the degree.
LINE_EXTRA_POINTS = 6
# Allowances for round-off, as shares of a line's length: a vertex this near is on the line, and an
# edge whose ends differ by less than PARALLEL in their distance from the line does not cross it.
ON_LINE = 1e-6
PARALLEL = 1e-13
# Crossings that agree to this many decimals are the same.
CROSSING_DECIMALS = 14


class _PointForces(NamedTuple):
    forces: Floats
    points: Floats


def assemble_load(space: Space, problem: Problem) -> Floats:
    """Assemble all the forces of a load case. Collective.

    Args:
        space: The Lagrange space of the test functions φ.
        problem: The load case. Its edge data is left to the methods.

    Returns:
        This rank's share of (q / D, φ), shape (space.size,). The ranks' shares are not yet summed.

    Raises:
        InputError: If a load cannot be evaluated on this mesh, or is not finite.
    """
    load = np.zeros(space.size)
    for pressure in problem.pressures:
        if is_ufl(pressure.field):
            load += pressure.factor * _assemble_ufl(space, pressure.field)
    with collective_errors(space.comm):
        for pressure in problem.pressures:
            if not is_ufl(pressure.field):
                _add_pressure(load, space, pressure)

    groups = [
        _PointForces(np.array([point.force]), point.at[None]) for point in problem.point_forces
    ]
    for line_force in problem.line_forces:
        groups.append(_line_as_point_forces(space, line_force.intensity, line_force.line.pieces))
    if groups:
        forces = np.concatenate([group.forces for group in groups])
        points = np.concatenate([group.points for group in groups])
        located = locate_points(space.mesh, points, 2 * problem.boundary.tolerance)
        # A point on an edge lies in several cells, which share its force equally.
        shares = forces[located.point_numbers] / located.counts[located.point_numbers]
        φ = space.element.tabulate(located.reference_points)[0]
        load += space.add_up(shares[:, None] * φ, located.cells)
    return load


def _assemble_ufl(space: Space, pressure: Any) -> Floats:
    """Assemble a pressure that the user wrote in UFL, by DOLFINx. Collective."""
    mesh = space.mesh.user_mesh
    domains = ufl.domain.extract_domains(pressure)
    if mesh is None or any(domain != mesh.ufl_domain() for domain in domains):
        raise InputError(
            "A UFL load works only on the mesh that it was written on. Pass that mesh, without "
            "tol or levels, or give the load as a formula or a callable."
        )
    if isinstance(pressure, ufl.classes.Condition) or extract_arguments(pressure):
        raise InputError(
            "A UFL load takes no test function, and a condition needs ufl.conditional."
        )
    if pressure.ufl_shape != ():
        raise InputError(f"The load must be a scalar, and this one has shape {pressure.ufl_shape}.")

    load = np.zeros(space.size)
    integrand = pressure * ufl.TestFunction(space.on(mesh))
    if not isinstance(integrand, ufl.classes.Zero):
        highest = 2 * space.degree + UFL_EXTRA_EXACTNESS
        exactness = min(estimate_total_polynomial_degree(integrand), highest)
        assemble_into(load, compile_user_form(integrand * ufl.dx(degree=exactness), space.comm))
    with collective_errors(space.comm):
        if not np.isfinite(load).all():
            raise InputError("The UFL load is not finite everywhere on the plate. Change it.")
    return load


def _add_pressure(load: Floats, space: Space, pressure: PlacedField) -> None:
    """Add what acts on this rank's cells. The pressure's region may cut through them."""
    divisions = load_divisions(pressure, space.degree)
    if pressure.region is not None:
        clipped = clip(space.mesh, pressure.region)
        _add_on_pieces(load, space, pressure, clipped.piece_cells, clipped.pieces)
        add_on_cells(load, space, pressure, clipped.whole_cells, divisions)
    elif pressure.is_constant and not len(space.mesh.curved):
        load += space.mass(np.full(space.size, pressure.factor * pressure.field))
    else:
        add_on_cells(load, space, pressure, np.arange(len(space.dofs)), divisions)


def add_on_cells(
    load: Floats, space: Space, pressure: PlacedField, cells: Ints, divisions: int
) -> None:
    """Integrate a pressure over whole cells.

    Args:
        load: The load vector to add to.
        space: The Lagrange space of the test functions.
        pressure: The pressure. Its region is ignored.
        cells: Local cells.
        divisions: Those of the `composite_rule`.
    """
    reference_points, _ = composite_rule(load_exactness(space.degree), divisions)
    hats = reference.vertex_weights(reference_points)
    basis = weighted_basis(space.degree, divisions)
    curved = curved_cells(space)
    for rows in chunks(len(cells), len(hats)):
        chunk = cells[rows]
        points = hats @ space.mesh.cell_vertices(chunk)
        determinants = np.repeat(space.mesh.determinants[chunk, None], len(hats), axis=1)
        is_curved = curved[chunk]
        if is_curved.any():
            points[is_curved], jacobians = geometry_at(space, chunk[is_curved], reference_points)
            determinants[is_curved] = np.abs(np.linalg.det(jacobians))
        cell_loads = pressure(points) * determinants @ basis
        np.add.at(load, space.dofs[chunk].ravel(), cell_loads.ravel())


def _add_on_pieces(
    load: Floats, space: Space, pressure: PlacedField, cells: Ints, pieces: Floats
) -> None:
    """Integrate over triangles (piece, 3, 2), each in the reference coordinates of its cell."""
    divisions = load_divisions(pressure, space.degree)
    rule_points, weights = composite_rule(load_exactness(space.degree), divisions)
    hats = reference.vertex_weights(rule_points)
    num_points = len(weights)
    num_nodes = space.dofs.shape[1]
    for rows in chunks(len(cells), num_points * num_nodes):
        reference_points = (hats @ pieces[rows]).reshape(-1, 2)
        point_cells = np.repeat(cells[rows], num_points)
        determinants = np.abs(np.linalg.det(space.mesh.jacobians(point_cells, reference_points)))
        values = pressure(space.push_forward(point_cells, reference_points)) * determinants
        values = values.reshape(-1, num_points)
        values *= weights * np.abs(doubled_areas(pieces[rows]))[:, None]
        φ = space.element.tabulate(reference_points)[0].reshape(-1, num_points, num_nodes)
        np.add.at(load, space.dofs[cells[rows]], np.einsum("cp,cpn->cn", values, φ))


def _line_as_point_forces(space: Space, intensity: PlacedField, line: CurveSet) -> _PointForces:
    """Replace a line load by the same point forces on every rank. Collective."""
    local_crossings = [_crossings(space.mesh, line.take(np.array([k]))) for k in range(len(line))]
    # For each piece of the line, the parameters that divide it into intervals within one cell.
    breaks = []
    for by_rank in zip(*space.comm.allgather(local_crossings), strict=True):
        parameters = np.clip(np.concatenate([[0, 1], *by_rank]), 0, 1)
        breaks.append(np.unique(parameters.round(CROSSING_DECIMALS)))
    starts = np.concatenate([parameters[:-1] for parameters in breaks])
    widths = np.concatenate([np.diff(parameters) for parameters in breaks])

    is_polynomial = intensity.is_constant and not line.curves and not space.mesh.is_curved
    num_points = space.degree // 2 + 1 if is_polynomial else space.degree + LINE_EXTRA_POINTS
    t, weights = reference.line_rule(num_points)
    points_per_piece = [len(t) * (len(parameters) - 1) for parameters in breaks]
    pieces = np.repeat(np.arange(len(line)), points_per_piece)
    parameters = (starts[:, None] + np.outer(widths, t)).ravel()
    points = line.at(pieces, parameters)
    speeds = norm(line.at(pieces, parameters, 1))
    with collective_errors(space.comm):
        forces = intensity(points) * speeds * np.outer(widths, weights).ravel()
    return _PointForces(forces, points)


def _crossings(mesh: PlateMesh, piece: CurveSet) -> Floats:
    """Find the parameters at which one piece of a line passes this rank's vertices and edges.

    A curve is taken as its chords, so its crossings with edges are only approximate.
    """
    _, chord_starts, chord_ends = piece.segment_spans
    crossings = [np.empty(0)]
    if piece.curves:
        length = piece.lengths[0]
        low, high = np.sort(piece.chords[0], axis=0) + np.array([[-1], [1]]) * length
        nearby = mesh.points[((low < mesh.points) & (mesh.points < high)).all(axis=1)]
        at_vertices = piece.near(nearby, ON_LINE * length)[2]
        crossings += [at_vertices, chord_starts]
        if len(at_vertices) > 1:
            # The mesh follows the curve, which then crosses no edge.
            return np.concatenate(crossings)

    tails = mesh.cells.ravel()
    heads = np.roll(mesh.cells, 1, axis=1).ravel()
    chords = zip(piece.segments.starts, piece.segments.ends, chord_starts, chord_ends, strict=True)
    for start, end, t_start, t_end in chords:
        # The vertices' coordinates along the chord and across it, in units of its length.
        chord = end - start
        offsets = mesh.points - start
        along = dot(offsets, chord) / dot(chord, chord)
        across = cross(chord, offsets) / dot(chord, chord)

        straddles = across[tails] * across[heads] < 0
        straddles &= np.abs(across[tails] - across[heads]) > PARALLEL
        a = tails[straddles]
        b = heads[straddles]
        at_edges = along[a] + across[a] / (across[a] - across[b]) * (along[b] - along[a])
        fractions = np.clip(np.append(at_edges, along[np.abs(across) < ON_LINE]), 0, 1)
        crossings.append(t_start + fractions * (t_end - t_start))
    return np.concatenate(crossings)
