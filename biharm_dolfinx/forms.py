"""The mathematics, in UFL. Every matrix and load of every method comes from a form here.

A template gives a form and its named inputs. It is compiled once, for no mesh in particular.
"""

import ufl
from ufl import dot, dx, grad

type Inputs = dict[str, ufl.Coefficient | ufl.Constant]


def stiffness(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """A(v, φ) = ∫ ∇v·∇φ, the left side of steps 1, 2 and 4."""
    v, φ = ufl.TrialFunction(V), ufl.TestFunction(V)
    return dot(grad(v), grad(φ)) * dx, {}


def mass(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """(v, φ): the load (f, φ) of step 1, and the products of w and ζ in steps 3 and 4."""
    v, φ = ufl.TrialFunction(V), ufl.TestFunction(V)
    return v * φ * dx, {}
