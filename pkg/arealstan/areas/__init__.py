"""From files to areas: reading maps and tables, joining them, and finding neighbours."""
