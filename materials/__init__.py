"""The built-in uniaxial laws.

May import: `framework`, its own sub-packages.
"""
