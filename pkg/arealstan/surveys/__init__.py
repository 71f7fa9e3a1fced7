"""From survey records to direct estimates. docs/surveys.md has the formulas.

They are written here because samplics is archived, and its successor, svy, is in beta.
"""
