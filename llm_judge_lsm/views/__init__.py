"""A fit for people: text, charts and pages. The last two are slow to import, so they wait for their first use."""
