"""The mathematics, in UFL. Every method's stiffness, mass and corner integrals come from here.

A hinged plate, Δ²u = f with u = Δu = 0 on its edge, takes Li, Yin and Zhang's four steps:

    1. A(w, φ) = (f, φ)
    2. A(ζ, φ) = (Δs⁻, φ), and ξ = s⁻ + ζ
    3. c = (w, ξ) / ‖ξ‖²
    4. A(u, ψ) = (w - c ξ, ψ)

Each function gives a form and its named inputs, and is compiled once, for no mesh in particular.
"""

from collections.abc import Callable

import ufl
from basix.ufl import element, mixed_element
from ufl import avg, div, dot, dS, ds, dx, grad, jump, pi
from ufl.core.expr import Expr

type Inputs = dict[str, ufl.Coefficient | ufl.Constant]
type Cutoff = Callable[[Corner], Expr]


def stiffness(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """A(v, φ) = ∫ ∇v·∇φ, the left side of steps 1, 2 and 4."""
    v, φ = ufl.TrialFunction(V), ufl.TestFunction(V)
    return dot(grad(v), grad(φ)) * dx, {}


def mass(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """(v, φ): the load of step 1, and the products with w and ζ in steps 3 and 4."""
    v, φ = ufl.TrialFunction(V), ufl.TestFunction(V)
    return v * φ * dx, {}


class Corner:
    """s⁻ = χ S at a corner Q of angle ω > π, with λ = π / ω and a cut-off χ.

    θ is measured from the bisector b, so that its jump lies outside the plate. The paper's
    sin λθ is then cos λθ. The input `name` is (Q, b, λ, R, τ).
    """

    def __init__(self, V: ufl.FunctionSpace, cutoff: Cutoff, name: str = "corner") -> None:
        self.mesh = V.ufl_domain()
        self.inputs: Inputs = {name: ufl.Constant(self.mesh, (7,))}
        Qx, Qy, bx, by, self.λ, self.R, self.τ = self.inputs[name]
        x, y = self.offset = ufl.SpatialCoordinate(self.mesh) - ufl.as_vector([Qx, Qy])
        self.r, self.θ = ufl.sqrt(x * x + y * y), ufl.atan2(bx * y - by * x, bx * x + by * y)
        self.S = ufl.exp(-self.λ * ufl.ln(self.r)) * ufl.cos(self.λ * self.θ)  # r^(-λ) cos λθ
        self.χ = cutoff(self)
        self.s = self.χ * self.S


def radial(Q: Corner) -> Expr:
    """The paper's η(r), which falls from 1 at τR to 0 at R. It is 0 beyond the corner's sides."""
    t = ufl.max_value(-1, ufl.min_value(1, (2 * Q.r / Q.R - (1 + Q.τ)) / (1 - Q.τ)))
    η = 1 / 2 - t * (15 / 16 - t * t * (5 / 8 - t * t * 3 / 16))
    return ufl.conditional(abs(Q.λ * Q.θ) < pi / 2 + 1e-6, η, 0)


def piecewise_linear(Q: Corner) -> Expr:
    """η's interpolant. It is smooth in every cell, so it does not cap the order of convergence."""
    Q.inputs["χ"] = ufl.Coefficient(ufl.FunctionSpace(Q.mesh, element("Lagrange", "triangle", 1)))
    return Q.inputs["χ"]


def singular_laplacian(V: ufl.FunctionSpace, cutoff: Cutoff) -> tuple[ufl.Form, Inputs]:
    """(Δs⁻, φ) of step 2, integrated by parts, with ΔS = 0."""
    Q, φ = Corner(V, cutoff), ufl.TestFunction(V)
    return dot(φ * grad(Q.S) - Q.S * grad(φ), grad(Q.χ)) * dx, Q.inputs


def singular_moment(V: ufl.FunctionSpace, cutoff: Cutoff) -> tuple[ufl.Form, Inputs]:
    """(s⁻, φ) of steps 3 and 4."""
    Q, φ = Corner(V, cutoff), ufl.TestFunction(V)
    return Q.s * φ * dx, Q.inputs


def singular_square(V: ufl.FunctionSpace, cutoff: Cutoff) -> tuple[ufl.Form, Inputs]:
    """‖s⁻‖² of step 3. S² is homogeneous, so by parts nothing singular is left to integrate."""
    Q = Corner(V, cutoff)
    return Q.s * Q.S * dot(Q.offset, grad(Q.χ)) / (Q.λ - 1) * dx, Q.inputs


def singular_product(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """(s⁻, s⁻) of step 3 for two corners. Each function vanishes near the other's corner."""
    Q, P = Corner(V, radial), Corner(V, radial, "other")
    return Q.s * P.s * dx, Q.inputs | P.inputs


def singular_values(V: ufl.FunctionSpace, cutoff: Cutoff) -> tuple[ufl.Form, Inputs]:
    """Its integrand holds s⁻ and ∇s⁻, which the moments and the shear need."""
    Q, φ = Corner(V, cutoff), ufl.TestFunction(V)
    return (Q.s * φ + dot(grad(Q.s), grad(φ))) * dx, Q.inputs


def cutoff_values(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """Its integrand is η."""
    Q = Corner(V, radial)
    return Q.χ * dx, Q.inputs


# The C0 interior penalty method, the paper's check on the split.

CLAMPED_FACETS = 1


def nitsche_moment(v: Expr, penalty: Expr) -> Expr:
    """What holds the slope on a clamped side. Its facets have one cell to lean on, not two."""
    mesh = ufl.domain.extract_unique_domain(v)
    n, h = ufl.FacetNormal(mesh), ufl.CellDiameter(mesh)
    return 2 * penalty / h * dot(grad(v), n) - div(grad(v))


def interior_penalty(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    u, v, mesh = ufl.TrialFunction(V), ufl.TestFunction(V), V.ufl_domain()
    n, h, penalty = ufl.FacetNormal(mesh), ufl.CellDiameter(mesh), ufl.Constant(mesh)
    Δu, Δv = div(grad(u)), div(grad(v))
    kink_u, kink_v = jump(grad(u), n), jump(grad(v), n)
    form = (
        Δu * Δv * dx
        + (penalty / avg(h) * kink_u * kink_v - avg(Δu) * kink_v - kink_u * avg(Δv)) * dS
        + (dot(grad(u), n) * nitsche_moment(v, penalty) - Δu * dot(grad(v), n)) * ds(CLAMPED_FACETS)
    )
    return form, {"penalty": penalty}


def interior_penalty_edge_load() -> tuple[ufl.Form, Inputs]:
    """The load from Δu = h on hinged sides, and from the slope on clamped ones."""
    mesh = ufl.Mesh(element("Lagrange", "triangle", 1, shape=(2,)))
    V = ufl.FunctionSpace(mesh, element("Lagrange", "triangle", 2))
    v, h, slope = ufl.TestFunction(V), ufl.Coefficient(V), ufl.Coefficient(V)
    n, penalty = ufl.FacetNormal(mesh), ufl.Constant(mesh)
    form = (h * dot(grad(v), n) + slope * nitsche_moment(v, penalty)) * ds
    return form, {"h": h, "slope": slope, "penalty": penalty}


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
