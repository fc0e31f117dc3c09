"""Results files and checkpoints.

May import: `framework`, `elements`, `analyses`.
"""
