"""Helpers that know nothing of judges: words, cells, columns, limits, the terminal and the disk."""
