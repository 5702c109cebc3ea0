"""The records that every other layer speaks in, and the plugin registry."""
