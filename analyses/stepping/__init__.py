"""The step loop, with its algorithms, controls and convergence tests.

May import: `framework`.
"""
