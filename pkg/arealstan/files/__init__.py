"""Files: reading maps and tables into undecoded cells, and writing without harm."""
