"""Stan programs as text: the shipped ones, users' own, and what each declares."""
