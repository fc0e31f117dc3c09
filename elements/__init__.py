"""The built-in elements. Springs, energy elements and imperfections stand here.

May import: `framework`, its own sub-packages.
"""
