"""Runs of one material or section, and of many models.

May import: `framework`, `creep`.
"""
