"""An OpenSeesPy script's model under its tags, with its analysis, responses and recorders.

May import: `framework`, `materials`, `sections`, `elements`, `analyses`.
"""
