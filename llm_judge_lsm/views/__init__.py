"""Charts, pages and widgets. Each is imported only when it is used."""
