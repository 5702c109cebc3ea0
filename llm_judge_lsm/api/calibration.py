"""Whether new verdicts can be fitted under an earlier fit's error rates."""

import numpy as np

from llm_judge_lsm.basics.words import listing
from llm_judge_lsm.core.findings import warning
from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.errors import InputError


def admitted(found: Evidence, calibration: Fit) -> Evidence:
    """The evidence of the judges that the calibration knows."""
    old, new = calibration.tally, found.tally
    if not old.coding.agrees_with(new.coding):
        raise InputError(
            f"The calibration is for the verdicts {listing(old.coding.classes)}, but these are "
            f"{listing(new.coding.classes)}. Read both in the same way."
        )
    criteria = [calibration.reading.criterion, found.reading.criterion]
    if len(set(criteria) - {None}) > 1:
        raise InputError(
            f"The calibration and the verdicts answer different criteria: {listing(criteria)}. Calibrate each one."
        )
    known = new.judges.index.isin(old.judges.index)
    if known.all():
        return found
    unknown = f"The calibration does not know {listing(new.judges.index[~known])}"
    if not known.any():
        raise InputError(f"{unknown}. It knows {listing(old.judges.index)}. Name the judges alike, or calibrate anew.")
    kept = Evidence(new.of_judges(np.flatnonzero(known)), found.reading)
    return kept.saying(warning("judge_left_out", f"{unknown}, whose verdicts were left out."))
