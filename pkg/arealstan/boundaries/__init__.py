"""Boundary detection from individual records (Gianella, Beraha and Guglielmi)."""

from arealstan.boundaries.fitted import BoundaryFit, load
from arealstan.boundaries.fitting import fit

__all__ = ["BoundaryFit", "fit", "load"]
