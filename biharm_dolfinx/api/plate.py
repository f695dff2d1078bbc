"""A plate with a material: bending, vibration and buckling, all by the one solver."""

from typing import Any

from ..accuracy.engine import Engine
from ..errors import warn
from ..options import overridden
from ..problem.loads import as_loads
from ..problem.material import Material
from ..results.bending import Bending
from ..results.modes import Buckling, Modes

# Past these, shear deformation and membrane forces change the answer by several per cent.
THICKEST = 1 / 10
FURTHEST = 1 / 2


class Plate:
    """A thin isotropic plate, in any consistent units. Everything here is collective.

    With neither thickness nor modulus, D = 1. `options` are those of `Solver`, such as `clamped`
    and `tol`. Each method takes them too, for that call alone.
    """

    def __init__(
        self,
        domain: Any,
        thickness: float | None = None,
        youngs_modulus: float | None = None,
        poisson_ratio: float = 0.3,
        density: float | None = None,
        **options: Any,
    ) -> None:
        self._material = Material(thickness, youngs_modulus, poisson_ratio, density)
        self._domain, self._options = domain, options
        self._engine = Engine.from_options(domain, options)
        if thickness is not None and thickness > THICKEST * (
            span := self._engine.domain.boundary.span
        ):
            warn(
                f"The plate is too thick for thin-plate theory: {thickness:g} is over a tenth of "
                f"its span, {span:.3g}. Shear will add to its deflection. Check the units."
            )

    @property
    def rigidity(self) -> float:
        """D = E t³ / 12 (1 - ν²)."""
        return self._material.rigidity

    def _engine_for(self, options: dict[str, Any]) -> Engine:
        if not options:
            return self._engine
        return Engine.from_options(self._domain, overridden(self._options, options))

    def bend(self, loads: Any = (), *, edge_data: Any = None, **options: Any) -> Bending:
        """`loads` is one load or a list of them; `edge_data` an `EdgeData` or a list of them."""
        bending = Bending(
            self._engine_for(options).bend(as_loads(loads), edge_data, self._material)
        )
        thickness = self._material.thickness
        if thickness is not None and abs(bending.max_deflection.value) > FURTHEST * thickness:
            warn(
                "The plate bends too far for linear theory: its deflection of "
                f"{abs(bending.max_deflection.value):.3g} is over half its thickness, "
                f"{thickness:g}. Membrane forces will stiffen it."
            )
        return bending

    def modes(self, n: int = 6, **options: Any) -> Modes:
        """The n lowest natural modes."""
        return Modes(self._engine_for(options), n, self._material)

    def buckling(self, n: int = 3, **options: Any) -> Buckling:
        """The n lowest buckling modes under equal compression in every direction."""
        return Buckling(self._engine_for(options), n, self._material)

    def __repr__(self) -> str:
        return f"<Plate: D={self.rigidity:.6g}, {self._engine}>"
