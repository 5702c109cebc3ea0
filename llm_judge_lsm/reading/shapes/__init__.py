"""From a table whose roles are known to one row a verdict, each with its item and its judge."""
