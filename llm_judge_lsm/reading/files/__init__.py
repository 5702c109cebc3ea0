"""From bytes and frames to a plain table."""
