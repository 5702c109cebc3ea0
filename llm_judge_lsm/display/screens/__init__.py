"""The dashboard and the labeller. Each is a screen, which a notebook or a browser hosts."""
