"""The hybrid Hellan-Herrmann-Johnson method, for every plate that does not split.

The unknowns are the deflection u, continuous and of degree p, and the normal slope α on each edge,
of degree p - 1. The scaled moments σ = -M / D are eliminated cell by cell, which leaves a symmetric
positive definite stiffness matrix. `forms.hybrid_cell` states the form in UFL, and docs/method.md
derives what is our own. Throughout this folder, stiffnesses and loads are divided by the plate's
rigidity D. For an introduction to the method, see "The Hellan Herrmann Johnson Method for Kirchhoff
plates" in J. Schöberl's lecture notes, github.com/JSchoeberl/iFEM.

Start with `operator`, and then read `equations`.

    operator              `HybridSystem`, the entry point: factorise, solve and refine.
    equations             The matrix and the residual, put together from the modules below.
    dof_layout            The numbering of the unknowns in a cell and on a rank, and `State`.
    integrals             The integrals of the UFL form at any degree.
    cell_stiffness        The stiffness of straight cells, and of curved or varying ones.
    stiffness             The stiffness and the moments of all the cells of a rank.
    cusp_fit              Smooth moments in the cells where a curve touches a line.
    supports, columns     The dofs that supports fix, their springs and their multipliers.
    facets                Quadrature on the facets along a line.
    line_terms            Energy on such facets: rotational springs, and the form that beams take.
    beams                 The beams, from `beam_element` and `beam_rotations`, and their forces.
    contact/              Supports that cannot pull, with an entry point of their own.
    masses                The mass matrix.
    edge_values           Prescribed deflections, slopes and edge moments.
    imposed_curvature     The load and the moments of an imposed curvature.
    offsets               Rigid-body offsets, which keep round-off out of tiny cells.
    superelement          The stiffness of infinitely many mesh layers at one singular point.
    singular_patches      Those superelements on a distributed mesh.
    iterative_refinement  The correction of a solution for the round-off in the factors.
    fields                Moments, shear forces and reactions of a solution.
    thick/                The layout, the stiffness and the operator of thick plates.

Where new physics goes:

- Energy in u alone, such as a foundation's, is a `NodalTerm` in `HybridEquations.terms`.
- Energy along a line, in the slopes too, is a `LineTerm`.
- Other energy across cells follows `SingularPatches`: it gives `blocks` to the matrix and the
  matching `forces` to the residual.
- A few unknowns that belong to no cell are `State.extras`, and enter by `HybridEquations.border`.
- A further field in each cell is a range in `CellDofs`, numbered by `DofLayout`, and an
  implementation of `CellStiffness`.
"""
