"""Nodes, the abstract element, geometry and integration rule, and the checks of a user's classes.

May import: `base`, `kernels`, `stacks`, `material`, `section`.
"""
