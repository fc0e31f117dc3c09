"""Hinge-by-hinge analysis of plane frames.

May import: `framework`, `stepping`, `plastic`.
"""
