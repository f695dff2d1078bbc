"""The mathematics, in UFL. Every matrix and load of every method comes from a form here.

A template gives a form and its named inputs. It is compiled once, for no mesh in particular.
"""

import ufl
from basix.ufl import element, mixed_element
from ufl import dot, dx, grad
from ufl.core.expr import Expr

type Inputs = dict[str, ufl.Coefficient | ufl.Constant]


def stiffness(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """A(v, φ) = ∫ ∇v·∇φ, the left side of steps 1, 2 and 4."""
    v, φ = ufl.TrialFunction(V), ufl.TestFunction(V)
    return dot(grad(v), grad(φ)) * dx, {}


def mass(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """(v, φ): the load (f, φ) of step 1, and the products of w and ζ in steps 3 and 4."""
    v, φ = ufl.TrialFunction(V), ufl.TestFunction(V)
    return v * φ * dx, {}


# The Hellan-Herrmann-Johnson method, for plates that do not split. σ = -M / D is symmetric.


def voigt(σ: Expr, twist: float = 1) -> Expr:
    return ufl.as_vector([σ[0, 0], σ[1, 1], twist * σ[0, 1]])


def bending_work(τ: Expr, u: Expr, α: Expr | float = 0) -> tuple[Expr, Expr]:
    """b(τ, u) = Σ ∫ τ : ∇²u - ∮ τ_nn (∂u/∂n - α): its integrands in a cell and on its edge."""
    n = ufl.FacetNormal(ufl.domain.extract_unique_domain(u))
    return ufl.inner(τ, grad(grad(u))), -dot(τ * n, n) * (dot(grad(u), n) - α)


def hellan_herrmann_johnson(W: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """(C⁻¹σ, τ) = b(τ, u) and b(σ, v) = (f, v), with σ_nn and u continuous.

    Hinged and free sides have σ_nn = 0, and hinged and clamped ones u = 0.
    """
    (σ, u), (τ, v) = ufl.TrialFunctions(W), ufl.TestFunctions(W)
    compliance = ufl.Constant(W.ufl_domain(), (3, 3))

    def b(τ: Expr, v: Expr) -> ufl.Form:
        inside, on_edge = bending_work(τ, v)
        return inside * dx + on_edge * ufl.ds + (on_edge("+") + on_edge("-")) * ufl.dS

    form = b(τ, u) + b(σ, v) - dot(compliance * voigt(σ), voigt(τ)) * dx
    return form, {"compliance": compliance}


def hybrid_cell() -> tuple[ufl.Form, Inputs]:
    """b(τ, u) - (C⁻¹σ, τ) in one cell, where the edge's slope α stands in for continuity of σ_nn.

    It is taken at a single point, for constant σ, τ and α and for a quadratic u and geometry.
    That is all that the integrands see of any functions, so it serves every degree.
    """
    mesh = ufl.Mesh(element("Lagrange", "triangle", 2, shape=(2,)))
    tensors, slopes = element("DG", "triangle", 0, shape=(3,)), element("DG", "triangle", 0)
    unknowns = mixed_element([tensors, element("Lagrange", "triangle", 2), slopes])
    parts, u, α = ufl.TrialFunctions(ufl.FunctionSpace(mesh, unknowns))
    J, compliance = ufl.Jacobian(mesh), ufl.Constant(mesh, (3, 3))

    def piola(parts: Expr) -> Expr:
        return (
            J * ufl.as_matrix([[parts[0], parts[2]], [parts[2], parts[1]]]) * J.T / ufl.det(J) ** 2
        )

    σ, τ = piola(parts), piola(ufl.TestFunction(ufl.FunctionSpace(mesh, tensors)))
    inside, on_edge = bending_work(τ, u, α)
    inside -= dot(compliance * voigt(σ), voigt(τ))
    return inside * dx(degree=1) + on_edge * ufl.ds(degree=1), {"compliance": compliance}


def weighted_mass(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """(m u, φ), for a mass per area or a foundation's modulus."""
    u, φ, weight = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.Constant(V.ufl_domain())
    return weight * u * φ * dx, {"weight": weight}


def membrane(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """(N ∇u, ∇φ), the work of membrane forces N, with compression positive."""
    u, φ, N = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.Constant(V.ufl_domain(), (2, 2))
    return dot(N * grad(u), grad(φ)) * dx, {"N": N}


def plane_stress() -> tuple[ufl.Form, Inputs]:
    """(A ε(d), ε(e)), which gives N. Linear displacements have every gradient that any can."""
    linear = element("Lagrange", "triangle", 1, shape=(2,))
    V = ufl.FunctionSpace(ufl.Mesh(linear), linear)
    d, e = (voigt(ufl.sym(grad(each)), 2) for each in (ufl.TrialFunction(V), ufl.TestFunction(V)))
    stiffness = ufl.Constant(V.ufl_domain(), (3, 3))
    return dot(stiffness * d, e) * dx, {"stiffness": stiffness}
