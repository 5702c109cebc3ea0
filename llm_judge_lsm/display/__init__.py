"""A fit for people (text, charts, pages and screens) and for programs (the saved file, JSON and ArviZ)."""
