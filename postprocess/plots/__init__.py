"""Pictures of models, sections and results.

May import: `framework`, `sections`, `elements`, `storage`, `views`.
"""
