"""The abstract material, the law, and the stacks that hold them.

May import: `base`, `kernels`, `stacks`.
"""
