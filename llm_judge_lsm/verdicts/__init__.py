"""From files and frames to the verdict table, and from the table to counts."""
