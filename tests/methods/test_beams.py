"""Beams in the hybrid method: the element against its UFL form, and how beams join.

Expected values come from DOLFINx's own assembly of `forms.beam` and `forms.line_spring`, from beam
theory, and from tests/reference/members.json.
"""

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import pytest
import ufl
from dolfinx import fem
from member_plates import MEMBERS
from plates import rectangle, relative_error

import biharm_dolfinx as bd
from biharm_dolfinx import forms
from biharm_dolfinx.methods.cellwise import NodalTerm
from biharm_dolfinx.methods.hhj.beam_element import beam_elements
from biharm_dolfinx.methods.hhj.facets import FacetRule, add_line_springs, facet_basis
from biharm_dolfinx.methods.hhj.integrals import slope_basis

DEGREE = 3
LEFT = [(0, 0), (0, 1)]


@pytest.fixture(scope="module")
def curved_facet():
    """Return a space on a disc, one of its curved facets, and a DOLFINx mesh of that facet."""
    disc = bd.Plate(bd.Polygon(bd.Circle((0, 0), 1)), degree=DEGREE, layers=0, comm=MPI.COMM_SELF)
    space = disc.bend(1)._state.shared.space
    cells, facets = (numbers[:1] for numbers in space.mesh.boundary_facets)
    rule = FacetRule(space, cells, facets)
    geometry = basix.ufl.element("Lagrange", "interval", DEGREE, shape=(2,))
    nodes = facet_basis(DEGREE, geometry.basix_element.points[:, 0])[0] @ rule.offsets[0]
    interval = np.arange(DEGREE + 1)[None]
    mesh = dolfinx.mesh.create_mesh(MPI.COMM_SELF, interval, ufl.Mesh(geometry), nodes)
    return space, cells, facets, mesh


def assembled(mesh, form, inputs, **values):
    """Assemble a form with the Gauss rule that the package uses on facets."""
    constants = {inputs[name]: fem.Constant(mesh, value) for name, value in values.items()}
    rule = {"quadrature_degree": 2 * DEGREE + 3}
    integrals = ufl.replace(form, constants).integrals()
    form = ufl.Form([integral.reconstruct(metadata=rule) for integral in integrals])
    return fem.assemble_matrix(fem.form(form)).to_dense()


def test_the_element_is_the_ufl_form(curved_facet):
    space, cells, facets, mesh = curved_facet
    forces = basix.ufl.element("DG", "interval", DEGREE)
    deflections = basix.ufl.element("Lagrange", "interval", DEGREE)
    slopes = basix.ufl.element("DG", "interval", DEGREE - 1)
    gradients = basix.ufl.element("Lagrange", "interval", 1, shape=(2,))
    elements = [forces, forces, deflections, slopes, gradients]
    W = fem.functionspace(mesh, basix.ufl.mixed_element(elements))
    dofs = W.dofmap.cell_dofs(0)
    mixed = assembled(mesh, *forms.beam(W), EI=2.0, GJ=0.7)[np.ix_(dofs, dofs)]
    count = 2 * forces.dim
    work = mixed[:count, count:]
    condensed = -work.T @ np.linalg.solve(mixed[:count, :count], work)

    # Our dofs, as DOLFINx's values at its own nodes.
    change = np.eye(len(condensed))
    α = slice(DEGREE + 1, 2 * DEGREE + 1)
    change[: α.start, : α.start] = facet_basis(DEGREE, deflections.basix_element.points[:, 0])[0]
    change[α, α] = slope_basis(DEGREE, slopes.basix_element.points[:, 0])
    bending, twist = beam_elements(FacetRule(space, cells, facets)).strains[0]
    ours = 2.0 * bending.T @ bending + 0.7 * twist.T @ twist
    assert relative_error(ours, change.T @ condensed @ change) < 1e-10


def test_line_springs_are_the_ufl_form(curved_facet):
    space, cells, facets, mesh = curved_facet
    V = fem.functionspace(mesh, ("Lagrange", DEGREE))
    dofs = V.dofmap.cell_dofs(0)
    expected = assembled(mesh, *forms.line_spring(V), weight=3.0)[np.ix_(dofs, dofs)]
    stiffnesses = np.zeros(space.mesh.cells.shape)
    stiffnesses[cells, facets] = 3
    term = NodalTerm(space)
    add_line_springs(term, space, stiffnesses)
    nodes = space.element.facet_nodes[facets[0]]
    assert relative_error(term.matrices(cells)[0][np.ix_(nodes, nodes)], expected) < 1e-12


def test_the_shear_layer_is_the_ufl_form():
    mesh = dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 2, 3)
    space = bd.Plate(mesh, degree=DEGREE).bend(1)._state.shared.space
    expected = assembled(mesh, *forms.shear_layer(space.on(mesh)), weight=3.0)
    term = NodalTerm(space)

    def weights(cells, points):
        return np.full((len(cells), len(points)), 3.0)

    term.add_form(forms.shear_layer, "weight", weights, np.arange(len(space.dofs)))
    assert relative_error(term.times(np.eye(space.size)), expected) < 1e-12


@pytest.mark.parallel
def test_a_clamped_side_holds_a_rib_and_takes_its_couple():
    """With ν = 0 and the load shared as the stiffness is, plate and rib bend as one cantilever."""
    rib = [(0, 0.3), (4, 0.3)]
    strip = rectangle(4, 1, free="all", clamped=[LEFT])
    plate = bd.Plate(strip, poisson_ratio=0, beams=[bd.Beam(rib, 5)], tol=1e-7)
    bending = plate.bend([bd.Pressure(1), bd.LineLoad(5, rib)])
    assert bending.deflection([(4, 0), (4, 1)]) == pytest.approx([32, 32], rel=1e-7)
    (support,) = bending.reactions.lines
    assert (support.force, support.moment.x) == pytest.approx((24, 48))
    assert bending.statics.balanced


def test_beams_that_meet_are_one_beam():
    case = MEMBERS["central_stiffener"]
    halves = [bd.Beam([(0, 0.5), (0.4, 0.5)], 5, 0.5), bd.Beam([(1, 0.5), (0.4, 0.5)], 5, 0.5)]
    bending = bd.Plate(rectangle(1, 1), beams=halves, tol=1e-7).bend(1)
    assert relative_error(bending.deflection(case["probes"]), case["deflection"]) < 1e-7


def test_beams_on_one_line_add_up():
    case = MEMBERS["central_stiffener"]
    along = case["beams"][0]["along"]
    beams = [bd.Beam(along, 2), bd.Beam(along, 3, 0.5)]
    bending = bd.Plate(rectangle(1, 1), beams=beams, tol=1e-7).bend(1)
    assert relative_error(bending.deflection(case["probes"]), case["deflection"]) < 1e-7


def test_a_kink_that_is_only_rounding_is_no_hinge():
    case = MEMBERS["central_stiffener"]
    beam = bd.Beam([(0, 0.5), (0.5, 0.5001), (1, 0.5)], 5)
    bending = bd.Plate(rectangle(1, 1), beams=[beam], snap=0).bend(1)
    assert relative_error(bending.deflection(case["probes"]), case["deflection"]) < 1e-3
    assert bending.statics.balanced


@pytest.mark.parallel
def test_beams_follow_supports_that_tilt():
    """A plane bends nothing, whatever holds the beams' ends."""
    beams = [bd.Beam([(0, 0), (1, 1)], 3, 1), bd.Beam([(0, 0.7), (1, 0.7)], 2, 1)]
    plate = bd.Plate(rectangle(1, 1, clamped=[LEFT]), beams=beams, degree=4, layers=1)
    bending = plate.bend(0, edge_data=bd.EdgeData(deflection="1 + 2*x - 3*y"))
    points = np.array([(0.3, 0.4), (0.6, 0.7)])
    assert bending.deflection(points) == pytest.approx(1 + points @ [2, -3], abs=1e-9)


@pytest.mark.parallel
def test_on_the_users_own_mesh():
    case = MEMBERS["central_stiffener"]
    mesh = dolfinx.mesh.create_unit_square(MPI.COMM_WORLD, 4, 4)
    bending = bd.Plate(mesh, beams=[bd.Beam(**case["beams"][0])], degree=6).bend(1)
    assert relative_error(bending.deflection(case["probes"]), case["deflection"]) < 1e-6
    with pytest.raises(bd.InputError, match="no edges along"):
        bd.Plate(mesh, beams=[bd.Beam([(0, 0.4), (1, 0.4)], 1)], degree=4).bend(1)


@pytest.mark.parametrize("layers", [13, 14, 15])
def test_a_stiff_beam_with_deep_layers_loses_nothing_to_round_off(layers):
    """The expected value is our own, from a mesh whose tip cells are far larger."""
    plate = bd.Plate(rectangle(1, 1), beams=[bd.Beam([(0.25, 0.4), (0.75, 0.4)], 1000, 100)])
    points = [(0.25, 0.4), (0.5, 0.7)]
    deep = plate.bend(1, degree=8, layers=layers)
    assert (
        relative_error(deep.deflection(points), plate.bend(1, tol=1e-7).deflection(points)) < 2e-7
    )
    assert deep.statics.balanced


def test_other_methods_refuse_members_by_name():
    members = {
        "beams": [bd.Beam(LEFT, 1)],
        "joints": [bd.Joint([(0.5, 0), (0.5, 1)])],
        "masses": [bd.Mass(1, (0.5, 0.5))],
    }
    for name, items in members.items():
        with pytest.raises(bd.InputError, match=f"cannot take {name}"):
            bd.Plate(rectangle(1, 1), **{name: items}, method="c0ip").bend(1)
