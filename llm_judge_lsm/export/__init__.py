"""A fit for other programs: the saved file, JSON and ArviZ."""
