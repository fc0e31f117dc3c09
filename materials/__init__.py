"""Uniaxial laws."""
