"""The model as arrays: its equations, the loads that it carries, and its state.

May import: `base`, `kernels`, `algebra`, `stacks`, `material`, `element`, `results`, `model`.
"""
