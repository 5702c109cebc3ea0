"""Asking models for verdicts through litellm, and the log that keeps them.

`collect` turns its arguments into `questions`, a `job` works out which of them the log still lacks, and the `runner`
has each judge's `caller` ask those. `log_reader` and `replies` load whenever a file is read, and never import litellm.
"""
