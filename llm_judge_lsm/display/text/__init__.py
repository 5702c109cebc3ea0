"""Sentences, and their layout in a terminal."""
