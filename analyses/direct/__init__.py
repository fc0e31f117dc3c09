"""Answers that leave the domain as it was: linear, modal, buckling and Ritz solutions.

May import: `framework`.
"""
