"""Asking again from a log: its outputs are the items, and its judges are asked beside any rivals."""
