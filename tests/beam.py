"""A span of 4 between hinges, 2 wide, whose right half is twice as thick.

With ν = 0 it is a beam, so statics gives its moments and shear.
"""

import numpy as np

import biharm_dolfinx as bd

OUTLINE = np.array([(0, 0), (4, 0), (4, 2), (0, 2)], float)
# Names that would run in a spreadsheet, a browser or Matplotlib's mathtext.
DEAD, LIVE, CUT = "=1+1", "</script><b id='x'>$\\nonsense{$", "@SUM(A1) & é"
COMBINATIONS = {"down": {DEAD: 1.5, LIVE: 2.0}, "up": {DEAD: 1.0, LIVE: -1.0}}
EXTRA = {"title": "<img src=x onerror=alert(1)> $a_$", "units": "m", "force_units": "N"}


def solved(shift=(0, 0)):
    at = OUTLINE + shift
    plate = bd.Plate(
        bd.Polygon(at),
        thickness=0.05,
        youngs_modulus=2e11,
        poisson_ratio=0,
        zones=[bd.Zone(np.add([(2, 0), (4, 0), (4, 2), (2, 2)], shift), thickness=0.1)],
        free=[at[:2], at[2:]],
        tol=1e-4,
    )
    cases = {DEAD: bd.Pressure(1000), LIVE: bd.LineLoad(3000, np.add([(1, 0), (1, 2)], shift))}
    cuts = {CUT: np.add([(3, 0), (3, 2)], shift)}
    return plate.bend_cases(cases, COMBINATIONS, probes=[np.add((1.5, 1), shift)], sections=cuts)


def moment(x, dead, live):
    return dead * 500 * x * (4 - x) + live * 750 * np.minimum(3 * x, 4 - x)


def shear(x, dead, live):
    return dead * 1000 * (2 - x) + live * np.where(x < 1, 2250, -750)
