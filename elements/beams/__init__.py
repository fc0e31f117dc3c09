"""The beams of twelve DOFs and the bar, one formulation a file.

May import: `framework`, `basic`, `line`.
"""
