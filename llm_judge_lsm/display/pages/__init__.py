"""HTML, shared by the report, the dashboard and a notebook's display."""
