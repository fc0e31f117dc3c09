"""Files, tables and plots of results. The HTML report and VTK files stand here.

May import: `framework`, `materials`, `sections`, `elements`, `analyses`, its own sub-packages.
"""
