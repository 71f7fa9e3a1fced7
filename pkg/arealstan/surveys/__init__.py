"""From survey records to direct estimates. docs/surveys.md has the formulas."""
