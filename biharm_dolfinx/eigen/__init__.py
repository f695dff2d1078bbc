"""Eigenproblems: natural modes and buckling."""
