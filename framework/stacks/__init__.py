"""The trial and the committed state, of one object or of many like ones.

May import: `base`, `kernels`.
"""
