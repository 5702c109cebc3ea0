"""Trusted labels: their tables, and the items that they belong to."""
