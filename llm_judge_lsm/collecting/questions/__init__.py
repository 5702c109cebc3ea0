"""What is asked: the judges, their prompts and the items."""
