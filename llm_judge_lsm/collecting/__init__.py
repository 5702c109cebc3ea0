"""Asking models for verdicts through litellm, and the log that keeps them."""
