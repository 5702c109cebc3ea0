"""Intervals and tables."""
