"""Sparse assembly, the elimination of constraints, and solvers.

May import: `base`, `kernels`.
"""
