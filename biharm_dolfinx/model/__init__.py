"""The plate as users describe it: its material, its supports and its loads. No DOLFINx here.

`items/` has one file for each kind of support and load. An item is placed on the plate through a
`Site`, and turns into `primitives`, which are all that the solver ever sees. A `Structure` holds
what does not depend on the loads, and a `Problem` holds one load case on a structure.

Some items need more than their own file. `downstand` and `storeys` turn sizes into stiffnesses,
`coincident_supports` and `footprints` merge the supports that share a place, and `hinges` checks
the joints. `patterns` splits a pressure into bays, and `design` has the strips and the punching
rings. `lifting` decides whether a plate stands on supports that cannot pull.

All coordinates of placed things are relative to `Boundary.origin`.
"""
