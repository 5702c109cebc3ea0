"""Where the Stan programs are, and what an engine is asked to do with one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

Values = Mapping[str, Any]

_PACKAGE = Path(__file__).parents[2]
FOLDER = _PACKAGE / "stan" if (_PACKAGE / "stan").is_dir() else _PACKAGE.parent / "stan"  # installed, or a checkout
CHAINS = 4


def source(program: str) -> str:
    """The program with its includes filled in."""
    lines = (FOLDER / program).with_suffix(".stan").read_text(encoding="utf-8").splitlines()
    return "\n".join(source(line.split()[1]) if line.startswith("#include") else line for line in lines)


@dataclass(frozen=True)
class Job:
    """One run of NUTS, with every chain started at `start`."""

    program: str
    data: Values
    start: Values
    inverse_metric: np.ndarray
    seed: int
    warmup: int
    draws: int
    acceptance: float = 0.8


Chains = tuple[dict[str, np.ndarray], np.ndarray]  # draws by parameter, and divergences; chains x draws first


class Engine(Protocol):
    def run(self, job: Job) -> Chains: ...

    def find_mode(self, program: str, data: Values, starts: Sequence[Values]) -> dict[str, np.ndarray]:
        """The parameters at the highest mode that L-BFGS reaches from any of the starts."""
