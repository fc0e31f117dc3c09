"""Ways in other than Python objects. The command line stands here.

May import: `framework`, `postprocess`, its own sub-packages.
"""
