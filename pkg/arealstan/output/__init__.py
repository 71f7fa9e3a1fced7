"""What is written of a fit: its saved file, its folder and its report."""
