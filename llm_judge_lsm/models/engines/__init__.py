"""Running the Stan programs. Nothing outside this package knows which engine does it."""

from .sampling import DEFAULT, ENGINES, Posterior, find_mode, sample

__all__ = ["DEFAULT", "ENGINES", "Posterior", "find_mode", "sample"]
