"""Plastic laws and steels.

May import: `framework`.
"""
