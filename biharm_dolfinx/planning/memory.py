"""Refuse a run that cannot fit, before it starts."""

import functools
import os
from pathlib import Path

from mpi4py import MPI

from .. import limits
from ..errors import InputError

CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# Peak bytes for each unknown, rounded up from runs with about a million of them.
MULTIGRID, FACTORISED, FOURTH_ORDER = 800, 2000, 6000


def shortfall(cells: float, degree: int, bytes_each: int, comm: MPI.Comm) -> str | None:
    """Why a mesh of so many cells is too large, if it is. Collective."""
    unknowns = cells * degree**2 / 2
    needed = unknowns * bytes_each
    if needed < 2**28:
        return None
    nodes = dict(comm.allgather((MPI.Get_processor_name(), _node_memory())))
    if needed > (available := sum(nodes.values())):
        return (
            f"about {unknowns:.2g} unknowns and {needed / 1e9:.3g} GB of memory, "
            f"and there are {available / 1e9:.3g} GB"
        )
    if unknowns > limits.UNKNOWNS:
        return f"about {unknowns:.2g} unknowns, and the limit is {limits.UNKNOWNS:,}"
    return None


def require(cells: float, degree: int, bytes_each: int, comm: MPI.Comm, request: str) -> None:
    """Collective."""
    if reason := shortfall(cells, degree, bytes_each, comm):
        raise InputError(f"{request} would need {reason}. Ask for less, or use more machines.")


@functools.cache
def _node_memory() -> int:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for path in map(Path, CGROUP_LIMITS):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            memory = min(memory, int(text))
    return memory
