"""altair charts."""
