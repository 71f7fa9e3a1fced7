"""The fit: estimates, diagnostics, comparison, saving and loading."""
