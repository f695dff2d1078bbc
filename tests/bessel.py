"""Exact deflections and eigenvalues of a disc or an annulus of outer radius 1, with ν = 0.3."""

import numpy as np
from scipy import optimize, special

ν = 0.3
HELD = {"clamped": [0, 1], "hinged": [0, 2], "free": [2, 3], "guided": [1, 3]}


def _conditions(support, r, n, derivatives):
    """Two of deflection, slope, moment and Kirchhoff's force, for f(r) cos nθ."""
    f, f1, f2, f3 = derivatives
    moment = f2 + ν * (f1 / r - n**2 * f / r**2)
    shear = f3 + f2 / r - (1 + n**2) * f1 / r**2 + 2 * n**2 * f / r**3
    force = shear - (1 - ν) * n**2 * (f1 - f / r) / r**2
    return np.array([f, f1, moment, force])[HELD[support]]


def _rims(outer, inner, radius):
    return [(outer, 1.0)] + ([(inner, radius)] if inner else [])


def eigenvalues(count, outer, inner=None, radius=None):
    """The lowest λ of Δ²u = λu that are not 0, each as often as it occurs."""
    rims = _rims(outer, inner, radius)
    kinds = [special.jvp, special.ivp, special.yvp, special.kvp][: 2 * len(rims)]

    def determinant(k, n):
        rows = [
            _conditions(
                support,
                r,
                n,
                [[k**d * f(n, k * r, d) for f in kinds] for d in range(4)] * np.ones(np.shape(k)),
            )
            for support, r in rims
        ]
        return np.linalg.det(np.concatenate(rows).T)

    grid, found = np.linspace(0.5, 12, 100), []
    for n in range(count):
        for i in np.flatnonzero(np.diff(np.sign(determinant(grid, n)))):
            k = optimize.brentq(determinant, grid[i], grid[i + 1], (n,), xtol=1e-14)
            found += [k**4] * (2 if n else 1)
    return np.sort(found)[:count]


def deflection(r, outer, inner=None, radius=None):
    """Of Δ²u = 1."""

    def terms(r):
        """Derivatives of r⁴ / 64, 1, r², log r and r² log r."""
        log = np.log(r) if inner else 0
        inverse = 1 / r if inner else 0
        return np.array(
            [
                [r**4 / 64, 1, r**2, log, r**2 * log],
                [r**3 / 16, 0, 2 * r, inverse, r * (2 * log + 1)],
                [3 * r**2 / 16, 0, 2, -(inverse**2), 2 * log + 3],
                [3 * r / 8, 0, 0, 2 * inverse**3, 2 * inverse],
            ]
        )[:, : 5 if inner else 3]

    rims = _rims(outer, inner, radius)
    rows = np.concatenate([_conditions(support, at, 0, terms(at)) for support, at in rims])
    return terms(r)[0] @ np.append(1, np.linalg.solve(rows[:, 1:], -rows[:, 0]))
