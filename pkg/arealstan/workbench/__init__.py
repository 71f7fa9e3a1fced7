"""Checks of a model itself, shipped or edited. docs/workbench.md has the methods."""
