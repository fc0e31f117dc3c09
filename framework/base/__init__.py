"""Errors, warnings, checks of arguments, and names. It knows no mechanics.

May import: nothing of greda.
"""
