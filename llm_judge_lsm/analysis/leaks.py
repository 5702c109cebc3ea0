"""Labels that a judge's prompt has seen, and which so say nothing of that judge."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.fit import Evidence
from llm_judge_lsm.core.schema import DRAW, QUOTED, TUNE
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count, listing
from llm_judge_lsm.models.unseen import judges_that_saw_labels

LEAKED = "leaked_gold"
FOR_TUNING = "tuning_gold"
NO_ACCIDENT = 0.001


def without_leaks(evidence: Evidence, for_all_judges: bool) -> Evidence:
    """Such labels leave the sample, unless a judge that saw none can still use them."""
    tally = evidence.tally
    findings = list(_on_what_was_seen(tally))
    sources = tally.items["gold_source"]
    if (has_seen := judges_that_saw_labels(tally)).all() or (has_seen.any() and for_all_judges):
        is_sampled = tally.anchors >= 0
        was_tuned_on = (tally.seen & ~tally.quoted).any(axis=1)
        is_only_quoted = tally.quoted.any(axis=1) & ~was_tuned_on.any()  # else it was picked from those
        sources = sources.mask(is_sampled & tally.seen.any(axis=1), TUNE).mask(is_sampled & is_only_quoted, QUOTED)
    if _mistakes_were_set_aside(tally):
        was_drawn = tally.items.reindex(columns=[DRAW])[DRAW].notna().to_numpy()
        sources = sources.mask(tally.has_gold_from(TUNE) & was_drawn, QUOTED)
        text = 'The judge errs far more on the labels marked "tune". If they were picked out of a sample, the rest of '
        findings.append(warning(LEAKED, f"{text}it flatters the judge. Split a sample at random, or label a new one."))
    if not findings:
        return evidence
    return replace(evidence, tally=replace(tally, items=tally.items.assign(gold_source=sources))).saying(*findings)


def _on_what_was_seen(tally: Tally) -> Iterator[Finding]:
    is_sampled = tally.anchors >= 0
    was_tuned = (tally.seen & ~tally.quoted)[is_sampled].any(axis=0)
    if (quoted := tally.quoted[is_sampled] & ~was_tuned).any():
        yield warning(
            LEAKED,
            f"The prompt of {listing(tally.judges.index[quoted.any(axis=0)], 3)} quotes "
            f"{count(quoted.any(axis=1).sum(), 'labelled item')}, on which it cannot be measured, so they were left "
            "out of that. Label fresh items; beside the old prompt, those on which the two differ are worth most.",
        )
    if was_tuned.any():
        labels = count(tally.seen[is_sampled][:, was_tuned].any(axis=1).sum(), "label")
        yield note(
            FOR_TUNING, f"{listing(tally.judges.index[was_tuned], 3)} was made from {labels}, which cannot test it."
        )
    if marked := tally.has_gold_from(TUNE).sum():
        yield note(FOR_TUNING, f'{count(marked, "label")} marked "tune" measure no judge. Mistakes shows only those.')


def _mistakes_were_set_aside(tally: Tally) -> bool:
    parts = [tally.has_gold_from(TUNE), tally.anchors >= 0]
    if not all(part.any() for part in parts):
        return False
    wrong = (tally.counts.argmax(axis=2) != tally.known[:, None]) & (tally.n > 0)
    in_tune, in_test = (wrong[part].sum(axis=0) for part in parts)
    labels, for_tuning = sum(part.sum() for part in parts), parts[0].sum()
    return bool(np.any(scipy.stats.hypergeom.sf(in_tune - 1, labels, in_tune + in_test, for_tuning) < NO_ACCIDENT))
