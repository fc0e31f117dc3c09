"""Materials that creep or flow.

May import: `framework`, `wrappers`, `elastic`.
"""
