"""Asking it: the calls, their faults, their pace and their cost."""
