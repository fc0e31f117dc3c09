"""The object model: the abstract classes, the Domain and the Analysis.

May import: its own sub-packages.
"""
