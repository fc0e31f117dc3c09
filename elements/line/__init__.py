"""Joins a geometry to a basic system, and adds mass and geometric stiffness.

May import: `framework`, `geometry`, `basic`.
"""
