"""What the user has described: the model's tables, its constraints and its loads. It has no state.

May import: `base`, `kernels`, `element`.
"""
