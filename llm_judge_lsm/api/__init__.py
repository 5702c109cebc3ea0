"""The public verbs, and the handles that they return."""
