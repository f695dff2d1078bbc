"""Make the points and lines of a model coincide where only rounding keeps them apart.

Rounded coordinates put a column half a millimetre off its edge, and split a wall into two that run
side by side. Taken literally, each is a clamp. Healing finds what coincides to within one distance,
`snap`, and moves it as little as will make that exact. The algorithm is ours.

- `layout`: the healed geometry so far, to which more is added. Start here.
- `snap_distance`: how `snap` follows from the digits of the input.
- `figures`: the paths that go in and come out.
- `clearance`: the quick test that a small model has nothing to heal.
- `doubled_vertices`: the tiny sides that are no real detail.
- `circle_joints`: keeping a circle's joints away from where it touches a line.
- `network`: one graph of all the paths, in which close vertices are one node.
- `conditions`: which nodes belong on which lines, and which lines touch.
- `adjustment`: the least movement that meets those conditions.
- `rebuilding`: the paths through the moved nodes.

`model.healing` passes the plate's outline, supports, zones and loads through a `Layout`.
"""
