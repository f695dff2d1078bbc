"""The finite element methods, each of which solves a plate on one given mesh.

Start with `split.hinged`, which has the four steps of Li, Yin and Zhang. The UFL of every method is
in `biharm_dolfinx.forms`, and docs/method.md has the derivations.

The methods:

    split/           The corrected split into Poisson problems, for hinged polygons.
    ciarlet_raviart  The mixed method with the same correction, for clamped sides.
    c0ip             The C0 interior penalty method, an independent check.
    hhj/             The hybrid Hellan-Herrmann-Johnson method, for every other plate.

What the rest of the package calls:

    choice           The table of methods, and the choice among them.
    discretisation   A method set up on one mesh at one degree.
    response         The interfaces that every method implements, and the records that it returns.

What the methods share:

    load_assembly    The load vector of pressures, line loads and point loads.
    load_quadrature  The quadrature rule for each pressure.
    clipping         The part of a mesh that lies under a patch load.
    edge_samples     Prescribed edge data at the quadrature points of the boundary.
    wall_facets      The walls on each facet, and which of them takes the reaction.
    cellwise         Cell matrices on the nodes of u, such as the mass or a foundation.
    membrane         The geometric stiffness of in-plane forces.
    plane_stress     The in-plane forces themselves, where they must be solved for.
"""
