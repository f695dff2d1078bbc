"""Check for a DOLFINx that we can use, and say how to get one."""

from importlib import import_module

GET_IT = (
    'On Linux x86-64, run pip install ".[wheels]" in the source folder. With conda, run conda '
    'install -c conda-forge fenics-dolfinx=0.11 "petsc=*=real*" mpich python-gmsh. '
    "Or use the Docker image."
)


def require_dolfinx() -> None:
    try:
        # MPI comes first: the wheels' DOLFINx cannot find the MPI library on its own.
        _, dolfinx, petsc, _ = map(
            import_module, ("mpi4py.MPI", "dolfinx", "petsc4py.PETSc", "slepc4py")
        )
    except (ImportError, RuntimeError) as error:
        raise ImportError(
            f"DOLFINx 0.11, with PETSc and SLEPc, is needed: {error}. {GET_IT}"
        ) from None
    if "complex" in petsc.ScalarType.__name__:
        raise ImportError(
            "This DOLFINx is the complex build, and the real one is needed. In Docker, run source "
            f"dolfinx-real-mode. Otherwise uninstall it. {GET_IT}"
        )
    if petsc.ScalarType.__name__ != "float64":
        raise ImportError(
            f"DOLFINx in double precision is needed, and this is in {petsc.ScalarType.__name__}. "
            f"{GET_IT}"
        )
    require_version(dolfinx.__version__)


def require_version(version: str) -> None:
    if not version.startswith("0.11."):
        raise ImportError(
            f"DOLFINx 0.11 is needed, and this is {version}. This package builds meshes through "
            f"parts of DOLFINx that change between releases. {GET_IT}"
        )
