"""Steps on the calendar.

May import: `framework`, `stepping`.
"""
