"""The stiffness of a column or a wall, from its section and the heights of its two storeys.

The member below the plate shortens under its load, and the members below and above both bend when
the plate turns. With their far ends fixed and no sway,

    stiffness = EA / height,    rotational stiffness = 4 EI (1 / height + 1 / height_above).
"""

from typing import NamedTuple

from ..arrays import Floats
from ..errors import InputError
from .description import Property
from .downstand import slab_at
from .site import Site

_ASSUMPTIONS = (
    "a {kind} with a height has the stiffness EA / height, and the rotational stiffness "
    "4 EI / height + 4 EI / height_above. That takes it as uncracked, fixed at its far ends and "
    "held against sway, with the slab's E unless it has its own youngs_modulus"
)
_ASSUMPTIONS_IF_PINNED = (
    "a {kind} with a height and tension = false has the stiffness EA / height, and no rotational "
    "stiffness. It has the slab's E unless it has its own youngs_modulus"
)


class StoreyFactors(NamedTuple):
    """What turns a section's A into a stiffness, and its I into a rotational stiffness.

    `per_area` is None for a member that has no height below the plate.
    """

    per_area: float | None
    per_second_moment: float


class Storeys(NamedTuple):
    """The arguments of a column or a wall that give its stiffness. Each may be None."""

    height: float | None
    height_above: float | None
    youngs_modulus: float | None

    @property
    def are_given(self) -> bool:
        return self.height is not None or self.height_above is not None

    @property
    def properties(self) -> list[Property]:
        """The heights that were given, for the member's description."""
        heights = {"Height": self.height, "Height above": self.height_above}
        return [Property(title, height, "distance") for title, height in heights.items() if height]

    def check(self) -> None:
        """Refuse a modulus that no height puts to use."""
        if self.youngs_modulus is not None and not self.are_given:
            raise InputError("youngs_modulus has no effect without a height. Give the height too.")

    def factors(
        self, kind: str, title: str, point: Floats, site: Site, *, bends: bool
    ) -> StoreyFactors:
        """Find the factors, and note what they assume.

        Args:
            kind: "column" or "wall".
            title: What messages call the member.
            point: A point of the plate on the member, where the slab's modulus is read.
            site: The plate.
            bends: Whether the member turns with the plate. One that cannot pull does not.

        Raises:
            InputError: If neither the member nor the slab has a modulus.
        """
        modulus = self.youngs_modulus
        if modulus is None:
            slab = slab_at(point, site)
            if slab is None:
                raise InputError(
                    f"{title}: a height needs a youngs_modulus, and the plate has none. Give the "
                    f"{kind} its own."
                )
            modulus = slab.youngs_modulus
        site.note_once((_ASSUMPTIONS if bends else _ASSUMPTIONS_IF_PINNED).format(kind=kind))
        heights = [height for height in (self.height, self.height_above) if height is not None]
        return StoreyFactors(
            per_area=None if self.height is None else modulus / self.height,
            per_second_moment=sum(4 * modulus / height for height in heights) if bends else 0.0,
        )
