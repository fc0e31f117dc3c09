"""The beam with warping.

May import: `framework`, `geometry`, `basic`, `line`.
"""
