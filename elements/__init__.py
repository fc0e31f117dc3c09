"""Beams, trusses and springs, with their geometries and integration rules."""
