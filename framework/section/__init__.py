"""The abstract section and yield surface, and sections that vary along a member.

May import: `base`, `kernels`, `stacks`, `material`.
"""
