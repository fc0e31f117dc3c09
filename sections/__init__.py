"""The built-in cross-sections, their shapes and their yield surfaces.

May import: `framework`.
"""
