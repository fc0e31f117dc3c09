"""Laws without a history.

May import: `framework`.
"""
