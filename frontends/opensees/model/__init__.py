"""An OpenSeesPy script's model, under its tags.

May import: `framework`, `materials`, `sections`, `elements`, `analyses`.
"""
