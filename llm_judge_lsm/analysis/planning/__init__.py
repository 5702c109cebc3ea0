"""What a larger study would gain."""
