"""Running the Stan programs. Nothing outside this package knows which engine does it."""

from .health import Health
from .sampling import ENGINES, Posterior, sample
from .stanli_engine import find_mode

__all__ = ["ENGINES", "Health", "Posterior", "find_mode", "sample"]
