"""From the motions of a line element's ends to its basic deformations.

May import: `framework`.
"""
