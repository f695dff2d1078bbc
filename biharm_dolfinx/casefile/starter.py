"""The case file that `biharm init` prints."""

STARTER_CASE = """\
# An L-shaped concrete slab with an opening. Solve it with: biharm solve slab.toml
# Any consistent units will do. These are metres, newtons and kilograms.
format = 1

[domain]
outline = [[0, 0], [10, 0], [10, 5], [6, 5], [6, 8], [0, 8]]
holes = [[[1.5, 5], [3, 5], [3, 6.5], [1.5, 6.5]]]
units = "m"
# In place of outline and holes, a drawing or a mesh beside this file:
# file = "floor.dxf"
# Every side is hinged, those of holes too, unless it is clamped. Give stretches, or "all":
# clamped = [[[0, 0], [10, 0]]]

[material]
thickness = 0.2
youngs_modulus = 30e9
poisson_ratio = 0.2
density = 2500

# Loads add up. Deflection is positive along a positive load.
[[load]]
gravity = 9.81  # self-weight

[[load]]
pressure = 3e3  # or a formula, such as "3e3 * x / 10"
# region = [[6, 0], [10, 0], [10, 5], [6, 5]]  # makes it a patch

# [[load]]
# force = 1e4
# at = [8, 2.5]

# [[load]]
# line_force = 2e3
# along = [[4, 0.5], [4, 4.5]]

[solver]
tol = 1e-5  # the error in deflection, beside the largest deflection

[output]
probes = [[4, 2.5], [8, 2.5]]
"""
