"""What a fit returns, and the ways to read, compare and keep it."""
