"""Boundary detection from individual records (Gianella, Beraha and Guglielmi)."""

from arealstan.boundaries.fitting import fit
from arealstan.boundaries.result import BoundaryFit, load

__all__ = ["BoundaryFit", "fit", "load"]
