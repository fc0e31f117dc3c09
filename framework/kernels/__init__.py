"""Compiles a law's scalar method into loops over points and fibres.

May import: `base`.
"""
