"""`diff`: whether a new version is better than the one before it."""

from collections.abc import Mapping
from dataclasses import astuple, replace
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.change import UNCHANGED_RUN, WITHIN, Basis, Difference
from llm_judge_lsm.analysis.grounds import JUDGES_DIFFER, Ground
from llm_judge_lsm.analysis.intervals import Interval
from llm_judge_lsm.analysis.sheets import change_sheet, interleaved
from llm_judge_lsm.analysis.systems import has_rivals
from llm_judge_lsm.core.findings import Finding, warning, warnings_in
from llm_judge_lsm.core.fit import Fit, Unanswered
from llm_judge_lsm.core.matched import Matched
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.require import require_between
from llm_judge_lsm.core.schema import ABOUT_GOLD
from llm_judge_lsm.core.setups import judge_changes
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.warn import warn
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.display.exports import difference_values
from llm_judge_lsm.display.text.change import change_markdown, change_text, figure_of_a_change, next_in_python
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.carried import carried_by
from llm_judge_lsm.reading import merging
from llm_judge_lsm.reading.files.paths import list_of_runs, run_names
from llm_judge_lsm.reading.pairing import matched

from .calibrating import on_the_runs_judges
from .entrance import handle
from .opening import runs_by_criterion
from .rivals import weighing_answers
from .runs import Runs
from .verbs import takes

BEFORE, AFTER = "before", "after"


@handle
class Change:
    """What `diff` found. Printing it gives a summary. With several criteria, each has its figures in `criteria`."""

    def __init__(self, differences: Mapping[str, Difference], runs: Mapping[str, Runs]) -> None:
        self._differences = differences
        self._runs = runs

    @property
    def change(self) -> Interval:
        """After less before, of the pass rate, mean score or win rate. Unless it is `corrected`, it is the raw one."""
        return self._outcome(self._only.intervals)

    @property
    def raw(self) -> Interval:
        """The change by the verdicts, on the outputs that changed."""
        return self._outcome(self._only.raw)

    @property
    def corrected(self) -> bool:
        return all(difference.basis is not Basis.RAW for difference in self._differences.values())

    @property
    def p_gain(self) -> float:
        """The chance that the change is above zero."""
        self._outcome(self._only.intervals)
        return self._only.chance_of_a_gain

    @property
    def status(self) -> str:
        """Either "better", "worse", "too small to matter" or "undecided"; or "changed", if no way is the good one."""
        return str(self._only.status)

    @property
    def labels_wanted(self) -> int | None:
        """About how many more labels would decide. None if all that there can be would not."""
        return self._only.labels_wanted

    @property
    def shares(self) -> pd.DataFrame:
        """For categories, the change in each one's share."""
        if self._only.matched.kind.has_mean:
            raise InputError("Only categories have a change for each class. See `change.change`.")
        table = pd.DataFrame(
            map(astuple, self._only.intervals.values()), self._only.intervals, ["value", "low", "high"]
        )
        return table.assign(raw=[raw.value for raw in self._only.raw.values()]).rename_axis("class")

    @property
    def cases(self) -> pd.DataFrame:
        """A row for each case, with its `outcome`, such as "broke", "fixed" or "absent". What broke comes first."""
        tables = {criterion: difference.cases for criterion, difference in self._differences.items()}
        return pd.concat(tables, names=["criterion"]) if len(tables) > 1 else next(iter(tables.values()))

    @property
    def criteria(self) -> "dict[str, Change]":
        """Empty unless there are several."""
        if len(self._differences) == 1:
            return {}
        return {name: Change({name: each}, {name: self._runs[name]}) for name, each in self._differences.items()}

    @property
    def grounds(self) -> list[Ground]:
        return list(dict.fromkeys(ground for each in self._differences.values() for ground in each.grounds))

    @property
    def findings(self) -> list[Finding]:
        return list(dict.fromkeys(finding for each in self._differences.values() for finding in each.findings))

    @property
    def warnings(self) -> list[str]:
        return warnings_in(self.findings)

    def sample(self, n: int = 60) -> pd.DataFrame:
        """At most n outputs to label, for each criterion. Fill in "gold", and pass it back beside any earlier sheet."""
        return interleaved(change_sheet(difference, n) for difference in self._differences.values())

    def to_markdown(self) -> str:
        return change_markdown(self._differences)

    def to_dict(self) -> dict[str, Any]:
        values = [{"criterion": name or None, **difference_values(each)} for name, each in self._differences.items()]
        return {"warnings": self.warnings} | ({"criteria": values} if values[1:] else values[0])

    def __repr__(self) -> str:
        return change_text(self._differences, next_in_python)

    def _repr_html_(self) -> str:
        from llm_judge_lsm.display.pages.change import change_page

        return change_page(self._differences, next_in_python).still_html

    @property
    def _only(self) -> Difference:
        if len(self._differences) > 1:
            raise InputError(f"There are several criteria: {listing(self._differences)}. See `change.criteria`.")
        return next(iter(self._differences.values()))

    def _outcome(self, by_figure: Mapping[str, Interval]) -> Interval:
        if not self._only.matched.kind.has_mean:
            raise InputError("Categories have no single change. See `change.shares`.")
        return next(iter(by_figure.values()))


@takes(Options)
def diff(before: Any, after: Any, *, within: float = WITHIN, **options: Any) -> Change:
    """Estimate the true change from one version to the next, on each criterion.

    before, after: each one's verdicts on the same cases, as `read` takes them, or its result.
    within: a change of at most this share of the scale is too small to matter.
    """
    require_between("within", within, 0, 1)
    change = weighed_change(before, after, options, within)
    for text in change.warnings:
        warn(text)
    return change


def weighed_change(
    before: Any, after: Any, options: Mapping[str, Any], within: float = WITHIN, names: tuple[str, str] | None = None
) -> Change:
    """The change by the best reading, whose doubts say what each rival gives."""
    change = _change(before, after, within, options, names)

    def figures_under(keywords: Mapping[str, Any]) -> str:
        return figure_of_a_change(_change(before, after, within, keywords, names)._differences)

    best = figure_of_a_change(change._differences)
    revise = weighing_answers(change.findings, [before, after], options, best, figures_under)
    return Change({name: each.revised(revise) for name, each in change._differences.items()}, change._runs)


def _change(
    before: Any, after: Any, within: float, options: Mapping[str, Any], names: tuple[str, str] | None
) -> Change:
    names = names or _names(before, after, options.get("gold"))
    criteria = runs_by_criterion([dict(zip(names, (before, after), strict=True))], options, systems=True)
    in_both = {name: runs for name, runs in criteria.items() if isinstance(runs, Runs) and len(runs.evidence) == 2}
    remarks = [
        warning("criterion_left_out", f"{quote(name)} is left out. {_why_not(runs)}")
        for name, runs in criteria.items()
        if name not in in_both
    ]
    if not in_both:
        raise InputError(f"The runs have no criterion in common. {remarks[0].text}")
    differences = {}
    for name, runs in in_both.items():
        runs.pair_up(*names)
        difference = difference_in(runs, names, within=within)
        differences[name] = replace(difference, remarks=(*difference.remarks, *remarks))
    if _gold_went_unused(in_both, differences):
        text = "None of the labels is for an output of these two runs. Check the file, or label these."
        differences = {
            n: replace(d, remarks=(*d.remarks, warning("gold_unused", text))) for n, d in differences.items()
        }
    return Change(differences, in_both)


def _names(before: Any, after: Any, gold: Any) -> tuple[str, str]:
    """Files go by their own names, unless `gold` is a dict by "before" and "after"."""
    if any(len(list_of_runs(run)) > 1 for run in (before, after)):
        return BEFORE, AFTER
    old, new = run_names([list_of_runs(run)[0] for run in (before, after)])
    is_by_role = isinstance(gold, Mapping) and set(gold) <= {BEFORE, AFTER}
    return (BEFORE, AFTER) if is_by_role or {old, new} & {"run 1", "run 2", UNCHANGED_RUN} else (old, new)


def _why_not(runs: Runs | Unanswered) -> str:
    return runs.reason if isinstance(runs, Unanswered) else f"Only {listing(runs.evidence)} has it."


def _gold_went_unused(criteria: Mapping[str, Runs], differences: Mapping[str, Difference]) -> bool:
    gold = next(iter(criteria.values())).options.gold
    runs = [run for difference in differences.values() for run in difference.runs]
    is_awaited = any(finding.code == "gold_empty" for run in runs for finding in run.reading.findings)
    return (
        gold is not None and gold is not False and not is_awaited and all((run.tally.known < 0).all() for run in runs)
    )


def difference_in(
    runs: Runs, names: tuple[str, str], within: float = WITHIN, fitted: bool | None = None, whole: Fit | None = None
) -> Difference:
    """fitted: whether to fit the runs' own labels or a calibration. By default, if there are any.
    whole: the fit of both runs, where that has been made anyway.
    """
    runs.require_one_question()
    labelled = runs.labelled()
    before, after = (labelled.evidence[name] for name in names)
    if before.kind.paired and (has_rivals(before.tally) or has_rivals(after.tally)) and whole is None:
        raise InputError("The systems change sides, so there is no one win rate. For a ranking, use judge-lsm fit.")
    pairs = matched(before.tally, after.tally)
    if fitted is None:
        borrows = any(fit.borrows_errors for fit in runs.saved.values())
        borrows = borrows or carried_by(after.tally) is not None
        fitted = bool(runs.options.calibration or borrows or before.tally.labelled or after.tally.labelled)
    fit = None
    if fitted and (pairs.changed & ~pairs.absent).any():
        is_whole = whole is not None and pairs.in_a_changed_case.all()
        fit = whole if is_whole else runs.fit_in_parts(_parts(pairs, names))
    remarks = tuple(on_the_runs_judges({name: labelled.evidence[name].tally for name in reversed(names)}))
    return Difference(names, (before, after), pairs, runs.options, remarks or _on_the_names(pairs), fit, within)


def _on_the_names(pairs: Matched) -> tuple[Finding, ...]:
    """Judges that are told apart only by their names."""
    differences = judge_changes(pairs.before, pairs.after, only_if_claimed=True)
    if not differences:
        return ()
    text = f"The judge changed: {'; '.join(differences)}. Have one judge grade both runs, or label both outputs."
    return (warning(JUDGES_DIFFER, text),)


def _parts(pairs: Matched, names: tuple[str, str]) -> dict[str, Tally]:
    """Each version's outputs on the cases that changed. The others come once, for the labels that they have."""
    changed = pairs.in_a_changed_case
    old, new = np.unique(pairs.old[changed]), np.unique(pairs.new[changed & ~pairs.absent])
    before, after = pairs.before.take(old), pairs.after.take(new)
    if len(absent := merging.absent_from(after, before)):
        after = merging.with_unjudged(after, absent)
    parts = {names[0]: before, names[1]: after}
    if changed.all():
        return parts
    kept, first = np.unique(pairs.old[~changed], return_index=True)
    same, twins = pairs.before.take(kept), pairs.after.items.iloc[pairs.new[~changed][first]]
    gold = same.items.filter(ABOUT_GOLD).combine_first(twins.filter(ABOUT_GOLD).set_axis(same.items.index))
    return parts | {UNCHANGED_RUN: replace(same, items=same.items.assign(**gold))}


def differences_of(change: Change) -> Mapping[str, Difference]:
    return change._differences


def with_further_gold(change: Change, criterion: str, gold: Any, fitted: bool | None = None) -> Difference:
    earlier = change._differences[criterion]
    difference = difference_in(change._runs[criterion].labelled(gold), earlier.names, earlier.within, fitted)
    return replace(difference, remarks=earlier.remarks)


def runs_in(change: Change) -> Mapping[str, Runs]:
    return change._runs
