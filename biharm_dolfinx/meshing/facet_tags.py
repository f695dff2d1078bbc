"""Supports that are given as facets of the user's own DOLFINx mesh."""

from typing import Any

import dolfinx
import numpy as np

from ..arrays import Bools, Ints
from ..dolfinx_private import topology_of
from ..errors import InputError
from ..parallel import together


def tagged_facets(
    name: str, claim: Any, mesh: dolfinx.mesh.Mesh, exterior: Ints, outer: Ints
) -> Bools | None:
    """Which of all ranks' `outer` facets, in turn, a support claims. Collective.

    None unless the claim is MeshTags, (MeshTags, values) or an array of facet numbers.
    """
    comm, values = mesh.comm, None
    if isinstance(claim, tuple | list) and len(claim) == 2 and hasattr(claim[0], "indices"):
        claim, values = claim
    if isinstance(claim, dolfinx.mesh.MeshTags):
        with together(comm):
            facets = _facets(name, claim, values, mesh, exterior)
    elif isinstance(claim, np.ndarray) and claim.ndim == 1 and claim.dtype.kind in "iu":
        facets = claim
    else:
        return None
    is_tagged = np.concatenate(comm.allgather(np.isin(outer, facets)))
    if not is_tagged.any():
        raise InputError(f"{name} tags no facet on the mesh's boundary. Check the tag's value.")
    if values is not None:
        present = np.concatenate(comm.allgather(np.unique(claim.values)))
        for value in np.setdiff1d(values, present):
            raise InputError(f"No facet has the tag {value}. The tags are {np.unique(present)}.")
    return is_tagged


def _facets(name: str, tags: Any, values: Any, mesh: dolfinx.mesh.Mesh, exterior: Ints) -> Ints:
    if tags.topology is not topology_of(mesh) and tags.topology is not mesh.topology:
        raise InputError(f"{name} tags the facets of another mesh. Give this mesh's tags.")
    if tags.dim != 1:
        raise InputError(f"{name} must tag facets, not entities of dimension {tags.dim}.")
    facets = tags.indices if values is None else tags.indices[np.isin(tags.values, values)]
    if (np.setdiff1d(facets, exterior) < tags.topology.index_map(1).size_local).any():
        raise InputError(
            f"{name} tags facets inside the plate. Only the boundary can be {name}: "
            "give a support inside it as a Wall."
        )
    return facets
