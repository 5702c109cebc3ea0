"""What every layer speaks in: the records, the options, findings and hooks, and helpers for words and cells."""
