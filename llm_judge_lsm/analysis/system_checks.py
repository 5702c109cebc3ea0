"""Which systems the judges favour, and of which nothing shows it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from llm_judge_lsm.basics.words import listing, quote, signed
from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.methods.common.systems import Systems

from .figures.interval import interval_columns
from .systems import systems_of

FALSE_ALARMS = 0.1  # that some system is called favoured, or the reverse
SURELY_DRAWN = 7  # labels that a system is expected to have
NOTICEABLE = 0.03  # of the scale


def about_systems(fit: Fit) -> Iterator[Finding]:
    if fit.estimates.favour is not None and fit.tally.labelled and (systems := systems_of(fit)):
        yield from _unlabelled(fit.tally, systems)
        yield from _favoured(fit, systems, fit.estimates.favour)


def _unlabelled(tally: Tally, systems: Systems) -> Iterator[Finding]:
    """Those of which a random sample would hardly have missed every item."""
    met = abs(systems.signs(np.arange(len(tally.items))))
    missed = ((tally.anchors >= 0) @ met == 0) & (tally.labelled * met.mean(axis=0) > SURELY_DRAWN)
    if missed.any():
        yield warning(
            "unlabelled_system",
            f"No item of {listing(np.array(systems.names)[missed], 3)} has gold, so nothing shows if the judge favours "
            "it. Its figure rests on how far real judges tend to. Label some of its items too.",
        )


def _favoured(fit: Fit, systems: Systems, draws: np.ndarray) -> Iterator[Finding]:
    coding, ends = fit.tally.coding, pd.DataFrame(interval_columns(draws, fit.level), systems.names)
    sure = np.maximum((draws > 0).mean(axis=0), (draws < 0).mean(axis=0)) > 1 - FALSE_ALARMS / 2 / draws.shape[1]
    ends = ends[sure & (ends["value"].abs() > NOTICEABLE * np.ptp(coding.scores))].sort_values("value", ascending=False)
    each = [
        f"{quote(name)} {signed(own[0], own[1], own[2], coding.scale != 'ordinal')}" for name, *own in ends.itertuples()
    ]
    if each:
        yield note(
            "favoured",
            f"The verdicts favour some systems. Beside other outputs that are truly as good, they give "
            f"{', '.join(each)}. The true figures allow for that.",
        )
