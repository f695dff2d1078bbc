"""Deflections with all their derivatives: Lévy's series, and sums of z^a z̄^b. D is 1."""

import math

import numpy as np

ORDERS = [(i, n - i) for n in range(4) for i in range(n, -1, -1)]


def forces(derivatives, ν):
    """Moments (n, 3) and shear (n, 2), from derivatives by their orders in x and y."""
    d = derivatives
    moments = [d[2, 0] + ν * d[0, 2], d[0, 2] + ν * d[2, 0], (1 - ν) * d[1, 1]]
    return -np.transpose(moments), -np.transpose([d[3, 0] + d[1, 2], d[2, 1] + d[0, 3]])


class Levy:
    """An a × b rectangle, hinged at x = 0 and a, with any two `supports` at y = 0 and b.

    A load is (size, x, y). Each of x and y is a number, where it is concentrated, or a range.
    """

    def __init__(self, a, b, supports, loads, ν, terms=16_000):
        self.b, self.α = b, (α := np.pi / a * np.arange(1, terms + 1))
        self.loads = [(2 / a * size * _sine_terms(α, x), y) for size, x, y in loads]
        # Rows act on Y and its derivatives, each divided by that power of α.
        deflection, slope, moment, force = (
            [1, 0, 0, 0],
            [0, 1, 0, 0],
            [-ν, 0, 1, 0],
            [0, ν - 2, 0, 1],
        )
        rows = {
            "hinged": [deflection, moment],
            "clamped": [deflection, slope],
            "free": [moment, force],
            "guided": [slope, force],
        }
        matrix, known = [], []
        for y, support in zip((0, b), supports, strict=True):
            matrix.append(np.einsum("rk,kcm->mrc", rows[support], self._unloaded(y, terms)))
            known.append(np.einsum("rk,km->mr", rows[support], self._loaded(y, terms)))
        matrix, known = np.concatenate(matrix, axis=1), np.concatenate(known, axis=1)
        self.constants = -np.linalg.solve(matrix, known[..., None])[..., 0].T

    def _unloaded(self, y, terms):
        k, α = np.arange(4)[:, None], self.α[:terms]
        s, t = α * y, α * (self.b - y)
        near, far = (-1.0) ** k * np.exp(-s), np.exp(-t) + 0 * k
        return np.stack([near, (s - k) * near, far, (t - k) * far], axis=1)

    def _loaded(self, y, terms):
        """On an endless strip, whose Green's function is (1 + α|y|) exp(-α|y|) / 4α³."""
        α, found = self.α[:terms], np.zeros((4, terms))

        def green(k, gap):
            s, sign = α * abs(gap), 1.0 if gap >= 0 else -1.0
            return (-sign) ** k * ((1 + s - k) * np.exp(-s) - 2 * (k < 0)) / (4 * α**3)

        for sizes, where in self.loads:
            for k in range(4):
                if np.ndim(where):
                    change = (green(k - 1, y - where[0]) - green(k - 1, y - where[1])) / α
                else:
                    change = green(k, y - where)
                found[k] += sizes[:terms] * change
        return found

    def derivatives(self, points, share=1.0):
        """From that share of the terms, the last of which fade out so that their sum settles."""
        terms = round(share * len(self.α))
        α, found = self.α[:terms], {order: np.empty(len(points)) for order in ORDERS}
        fading = np.exp(-36 * (np.arange(terms) / terms) ** 8)
        for n, (x, y) in enumerate(points):
            free = np.einsum("kcm,cm->km", self._unloaded(y, terms), self.constants[:, :terms])
            along, waves = (self._loaded(y, terms) + free) * fading, np.exp(1j * α * x)
            for i, j in ORDERS:
                found[i, j][n] = (α ** (i + j) * along[j]) @ (1j**i * waves).imag
        return found


def _sine_terms(α, x):
    return (np.cos(α * x[0]) - np.cos(α * x[1])) / α if np.ndim(x) else np.sin(α * x)


class Powers:
    """The real part of Σ c z^a z̄^b, for `terms` (c, a, b), with the cut on the negative x axis."""

    def __init__(self, terms):
        self.terms = terms

    def derivatives(self, points, share=1.0):
        z = np.asarray(points) @ [1, 1j]
        logarithm = np.where(z == 0, -1e5, np.log(z + (z == 0)))

        def wirtinger(m, n):
            total = 0 * z
            for c, a, b in self.terms:
                factor = c * math.prod(a - k for k in range(m)) * math.prod(b - k for k in range(n))
                if factor:
                    total += factor * np.exp((a - m) * logarithm + (b - n) * logarithm.conj())
            return total

        found = {}
        with np.errstate(all="ignore"):
            for i, j in ORDERS:
                # ∂x = ∂z + ∂z̄, and ∂y = i (∂z - ∂z̄).
                weights = np.poly([-1] * i + [1] * j) * 1j**j * np.ones(1)
                found[i, j] = sum(w * wirtinger(i + j - n, n) for n, w in enumerate(weights)).real
        return found


def wedge(angle, support):
    """The leading symmetric term between two like sides at θ = ± angle / 2."""
    if support == "hinged":
        λ = np.pi / angle
        return Powers([(1, λ, 0) if λ > 1 else (1, 1, 1 - λ)])
    z = (np.linspace(2, 5, 12) + 1j * np.array([[0], [1.0], [2.0]])).ravel() / angle
    with np.errstate(all="ignore"):
        for _ in range(80):
            z -= (np.sin(z * angle) + z * np.sin(angle)) / (
                angle * np.cos(z * angle) + np.sin(angle)
            )
        z = z[(abs(np.sin(z * angle) + z * np.sin(angle)) < 1e-12) & (z.real > 0.1)]
    z = z[np.argmin(z.real)]
    outer, inner = np.cos((z - 1) * angle / 2), -np.cos((z + 1) * angle / 2)
    return Powers([(outer, z + 1, 0), (outer, 0, z + 1), (inner, z, 1), (inner, 1, z)])


def disc(support, ν):
    """The unit disc under the pressure 1 + x."""
    even, odd = (2, 2) if support == "clamped" else (2 * (3 + ν) / (1 + ν), 2 * (5 + ν) / (3 + ν))
    return Powers(
        [(c / 64, k, k) for k, c in enumerate([even - 1, -even, 1])]
        + [(c / 192, k + 1, k) for k, c in enumerate([odd - 1, -odd, 1])]
    )
