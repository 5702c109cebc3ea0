"""What was asked of a fit. It is saved with the result, so that the fit can be repeated with more gold."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Setting:
    method: str = "auto"
    level: float = 0.9
    seed: int = 0
    engine: str = "stanli"
    criterion: str | None = None
    covariates: list[str] = field(default_factory=list)
    treatment: str | None = None
    control: str | None = None
    priors: dict[str, Any] = field(default_factory=dict)
    gold_weight: float | None = None
    # What the data made of them:
    terms: list[str] = field(default_factory=list)
    arms: list[str] | None = None  # control, treated
    groups: list[list[str]] = field(default_factory=list)  # the column and level of each
