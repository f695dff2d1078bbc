"""The plane geometry of a plate: its outline, its curves and the supports of its edges.

Nothing here imports DOLFINx. From the bottom up:

- `tolerances`, `spatial_index`: the size of round-off, and searches for what is nearby.
- `bulges`, `curves`, `curve_set`, `paths`: one curve, many curves, and chains of curves.
- `intersection`, `overlap`: where curves cross or touch, and where they run together.
- `polygon`, `rings`: the shape as the user gives it, and the checks on that input.
- `edge_supports`, `side_assignment`: the edge conditions, and which side has which.
- `boundary`, `simplification`: the sides and corners as the solver sees them.
- `triangulation`, `mesh_boundary`: a plain triangle mesh, and the smooth boundary behind it.
- `healing`: making points and lines coincide where only rounding parts them.
- `mesh_constraints`: the points and lines that a mesh has to follow.
"""
