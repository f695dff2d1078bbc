"""Choosing meshes: the paper's graded ones, and layered ones for high degrees."""
