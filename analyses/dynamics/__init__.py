"""Motion: mass, damping, integrators and the transient analysis.

May import: `framework`, `stepping`.
"""
