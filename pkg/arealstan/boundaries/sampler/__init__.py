"""The Markov chain, compiled by numba. docs/boundaries.md states the model it samples."""
