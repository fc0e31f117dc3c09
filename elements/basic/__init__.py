"""From basic deformations to basic forces: rules, span loads, releases and hinges.

May import: `framework`.
"""
