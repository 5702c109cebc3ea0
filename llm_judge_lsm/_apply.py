"""Fitting new verdicts under a calibration that was made before."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ._words import listing
from .errors import InputError
from .methods import Method
from .methods.calibrated import calibrated
from .results.result import Result, load
from .verdicts.counting import Counted


class Calibration:
    def __init__(self, source: Any) -> None:
        self.result: Result = source if isinstance(source, Result) else load(source)
        if self.result.method == "calibrated":
            raise InputError("This result was itself made with a calibration. Apply the one that it was made with.")

    @property
    def method(self) -> Method:
        return partial(calibrated, self.result._tally, self.result._estimates)

    def reading(self, options: dict[str, Any]) -> dict[str, Any]:
        """New verdicts are read as the old ones were, unless the options say otherwise."""
        return self.result._tally.coding.as_options(options)

    def admitted(self, found: Counted) -> Counted:
        """The counts of the judges that it knows."""
        old, new = self.result._tally, found.tally
        if not old.coding.agrees_with(new.coding):
            raise InputError(
                f"The calibration is for the verdicts {listing(old.coding.classes)}, but these are "
                f"{listing(new.coding.classes)}. Read both in the same way."
            )
        if len({self.result._setting.criterion, found.criterion} - {None}) > 1:
            raise InputError(
                f"The calibration and the verdicts answer different criteria: "
                f"{listing([self.result._setting.criterion, found.criterion])}. Calibrate each one."
            )
        known = new.judges.index.isin(old.judges.index)
        unknown = f"The calibration does not know {listing(new.judges.index[~known])}"
        if not known.any():
            raise InputError(
                f"{unknown}. It knows {listing(old.judges.index)}. Name the judges alike, or calibrate anew."
            )
        warnings = [] if known.all() else [f"{unknown}, whose verdicts were left out."]
        return replace(found, tally=new.of_judges(np.flatnonzero(known)), warnings=[*found.warnings, *warnings])
