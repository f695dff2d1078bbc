"""Reaching a tolerance: estimate the error, and refine until it is small enough.

Each step solves the plate with two polynomial degrees on one mesh. The *high* degree gives the
result, and its difference from the *low* one gives the estimate. Start with `engine`, which the
public classes call, or with `loop`.

    engine            Chooses the method and the kind of mesh, and keeps them for the next load.
    loop              The adaptive loop. It sees only steps and mesh plans.
    step              The records that pass through the loop.
    planner           Turns a mesh plan into a mesh and a pair of degrees.
    advice            What to tell the user when a tolerance is missed.

For bending:

    superposition     The load cases and their combinations.
    separate_loadings The same on supports that lift, where each is solved for itself.
    shared_shear      The shear of many combinations, from that of their load cases.
    patterns          The bays of pattern loads, whose errors count against the envelope.
    task              What is to be solved, and the plan of its first mesh.
    preview           Predicts from a cheap solve where a large plate's moments need small cells.
    deflection_preview
                      Predicts from the same solve where its deflection needs them.
    bending           One step: solve, estimate, and say where to refine.
    sources/          The sources of error, one in each file.
    estimate          Adds up the sources' shares.
    moment_tolerance  The peaks, probes and cuts that miss `moment_tol`.
    targets           From cells with too large an error to refinement targets.
    crosscheck        `tol` for the interior penalty method.

For modes and buckling:

    spectrum          One step, and the search for a mesh that shows the buckles.
    wavelength        The cells and the degree that resolve the highest mode.

Tuned numbers are marked as derived, fitted, a safety factor or chosen by trial, as `planning`
explains. The error estimate rests on those in sources/ and `step`, and on the first group in
`spectrum` and `crosscheck`. All others only steer the choice of mesh.
"""
