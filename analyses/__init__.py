"""The built-in analyses.

May import: `framework`, its own sub-packages.
"""
