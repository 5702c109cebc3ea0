"""Running the Stan programs. Nothing outside this package knows which engine does it."""

from .sampling import ENGINES, Posterior, sample
from .stanli_engine import find_mode

__all__ = ["ENGINES", "Posterior", "find_mode", "sample"]
