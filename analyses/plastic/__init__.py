"""Limit and shakedown analysis.

May import: `framework`.
"""
