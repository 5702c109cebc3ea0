"""Which output of one version goes with which of another, and whether it changed."""

from dataclasses import replace

import numpy as np
import pandas as pd

from llm_judge_lsm.core.headings import SIDES, Heading
from llm_judge_lsm.core.matched import ABSENT, Matched
from llm_judge_lsm.core.schema import FINGERPRINT, STANDS_IN
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.errors import InputError

from .merging import cases, on_one_scale

MOST_CONTRADICTED = 0.1  # the share of the unchanged, twice labelled outputs whose labels may differ


class NoCommonCaseError(InputError):
    pass


def matched(before: Tally, after: Tally) -> Matched:
    """Within a case, equal outputs are matched first. If one version has fewer outputs there, they are used in turn."""
    if FINGERPRINT in before.items or FINGERPRINT in after.items:
        raise NoCommonCaseError("A result that was saved without text has no cases to compare. Give its verdicts.")
    before, after = on_one_scale({"before": _without_stand_ins(before), "after": _without_stand_ins(after)}).values()
    old_key, new_key = _keys(before, after)
    if not np.isin(old_key, new_key).any():
        raise NoCommonCaseError(
            'The two runs have no case in common. Give a case the same id in both, or pair them in a "case" column.'
        )
    shared = before.digests.columns.intersection(after.digests.columns)
    old_text, new_text = (tally.digests[shared].to_numpy(np.uint64).sum(axis=1) for tally in (before, after))
    old_rows = _in_order(old_key, old_text, new_key, new_text)
    new_rows = _in_order(new_key, new_text, old_key, old_text)

    keys = max(old_key.max(), new_key.max()) + 1
    olds, news = np.bincount(old_key, minlength=keys), np.bincount(new_key, minlength=keys)
    matches = np.maximum(olds, news) * (olds > 0)
    key = np.repeat(np.arange(keys), matches)
    turn = np.arange(len(key)) - _starts(matches)[key]
    old = old_rows[_starts(olds)[key] + turn % olds[key]]
    new = np.where(news[key], new_rows.take(_starts(news)[key] + turn % news[key].clip(1), mode="clip"), ABSENT)

    knows_outputs = bool(before.outputs) and set(before.outputs) == set(after.outputs)
    is_same = (
        (old_text[old] == new_text[new]) & (new != ABSENT) & before.digests[before.outputs].any(axis=1).to_numpy()[old]
    )
    if knows_outputs and _labels_contradict(before.known[old[is_same]], after.known[new[is_same]]):
        knows_outputs = False
    return Matched(
        before=before,
        after=after,
        case=cases(before).to_numpy(object)[old],
        old=old,
        new=new,
        changed=~(is_same & knows_outputs),
        weight=before.weight[old].clip(1e-9) * olds[key] / matches[key],
        new_cases=int(((olds == 0) & (news > 0)).sum()),
        knows_outputs=knows_outputs,
        is_side_b=before.kind.paired and _has_the_rival_on_side_a(before, after),
    )


def with_cases_of(before: Tally, after: Tally) -> Tally:
    """`after`, under the other's names for its cases, where their inputs show that the ids have moved."""
    inputs = [name for name in before.digests if name in after.digests and Heading(name).names("input")]
    if not inputs:
        return after
    old, new = (pd.Series(cases(run), run.digests[inputs].to_numpy().sum(axis=1)) for run in (before, after))
    old = old[old.groupby(level=0).transform("nunique").to_numpy() == 1]
    by_input = new.index.map(old[~old.index.duplicated()])
    is_found = by_input.notna()
    if (by_input == new.to_numpy()).sum() >= 0.9 * is_found.sum():
        return after
    own = new.astype(str).mask(new.isin(cases(before)).to_numpy(), "new " + new.astype(str))
    return replace(after, items=after.items.assign(case=np.where(is_found, by_input, own)))


def _without_stand_ins(tally: Tally) -> Tally:
    return tally.take(np.flatnonzero(tally.items[STANDS_IN].isna())) if STANDS_IN in tally.items else tally


def _keys(before: Tally, after: Tally) -> tuple[np.ndarray, np.ndarray]:
    """A code for each item's case, and for its system where both runs have several."""
    key = pd.factorize(np.r_[cases(before).astype(str), cases(after).astype(str)])[0]
    if common := set(before.systems) & set(after.systems):
        system = pd.concat([before.items["system"].astype(str), after.items["system"].astype(str)])
        key = pd.factorize(key * (len(common) + 1) + pd.factorize(system.where(system.isin(common)))[0] + 1)[0]
    return key[: len(before.items)], key[len(before.items) :]


def _in_order(key: np.ndarray, text: np.ndarray, other_key: np.ndarray, other_text: np.ndarray) -> np.ndarray:
    """The rows by key. Within one, those whose text the other run has too come first."""
    is_kept = np.isin(text + key.astype(np.uint64), other_text + other_key.astype(np.uint64))
    return np.lexsort([text * is_kept, ~is_kept, key])


def _starts(sizes: np.ndarray) -> np.ndarray:
    return sizes.cumsum() - sizes


def _labels_contradict(old: np.ndarray, new: np.ndarray) -> bool:
    """Whether the same text often has another label, and so is not all of the output."""
    both = (old >= 0) & (new >= 0)
    return bool((old != new)[both].sum() > max(2, MOST_CONTRADICTED * both.sum()))


def _has_the_rival_on_side_a(before: Tally, after: Tally) -> bool:
    """By the systems' names, or else by which side's outputs stayed the same."""
    if all(side in run.items for run in (before, after) for side in SIDES):
        (old_a, old_b), (new_a, new_b) = ([set(run.items[side]) for side in SIDES] for run in (before, after))
        if old_a & new_b or old_b & new_a:
            raise InputError(
                "To follow a win rate, each version must meet the same rival, on the same side. For preferences "
                "between the two versions themselves, give them to judge-lsm fit."
            )
        if (old_a == new_a) != (old_b == new_b):
            return old_a == new_a
    sides = sorted(name for name in before.outputs if name in after.outputs and Heading(name).is_of_one_side)
    kept = [before.digests[name].isin(after.digests[name]).mean() for name in sides]
    return len(kept) == 2 and bool(kept[0] > 0.99 > kept[1])
