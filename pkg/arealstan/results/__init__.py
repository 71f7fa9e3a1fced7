"""What a fit answers: estimates, diagnostics, scores and comparison."""
