"""Concrete: its laws in compression, and its creep and shrinkage by the codes.

May import: `framework`, `steel`, `wrappers`.
"""
