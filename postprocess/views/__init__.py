"""Results as curves, summaries and tables.

May import: `framework`, `storage`.
"""
