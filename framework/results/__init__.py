"""Plain data that outlives the model, and the queries on it.

May import: `base`, `element`.
"""
