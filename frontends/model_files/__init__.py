"""Models and their analyses from TOML and JSON.

May import: `framework`, `materials`, `sections`, `elements`, `analyses`, `postprocess`.
"""
