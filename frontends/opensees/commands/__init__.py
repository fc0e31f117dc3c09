"""OpenSeesPy's commands, one family a file.

May import: `framework`, `materials`, `sections`, `elements`, `analyses`, `model`.
"""
