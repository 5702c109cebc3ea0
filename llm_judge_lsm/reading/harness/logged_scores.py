"""Which criterion each logged call is about, and how the scores on a criterion become verdicts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from llm_judge_lsm.core.findings import ANY_VALUE, Remark

from .logged_values import Row, Score, is_share, name_list, short_name, suggested_by


def name_criteria(rows: list[Row]) -> None:
    """Gives each row its criterion. What is asked of many cases is one; what is asked of few is part of the item."""
    cases_by_question = defaultdict(set)
    for row in rows:
        cases_by_question[row["asked"]].add(row["case"])
    all_cases = len({row["case"] for row in rows})
    many_cases = min(all_cases, max(2, all_cases / 4))
    questions_by_output: dict[Any, list[str | None]] = defaultdict(list)
    for row in rows:
        question = row["asked"]
        if question is not None and len(cases_by_question[question]) >= many_cases:
            column = "prompt" if row.get("criterion") else "criterion"
            row[column] = short_name(question)
            continue
        name = row.get("criterion") or row["scorer"]
        questions = questions_by_output[row["case"], row.get("output"), name]
        if question not in questions:
            questions.append(question)
        number = questions.index(question) + 1
        row["criterion"] = name if number == 1 else f"{name} {number}"


@dataclass(frozen=True)
class Scoring:
    """What the scores on one criterion are like."""

    rated: bool  # they have no pass mark, and stay as they are
    worded: bool  # some are categories
    lower_is_better: bool
    direction_guessed: bool  # from the criterion's name alone
    ruled: bool  # the harness says pass or fail
    cut_by_harness: bool  # it says so of partial credit
    cut_here: bool  # there is partial credit, with no ruling by the harness

    @classmethod
    def of(cls, criterion: Any, rows: list[Row], rated: bool) -> Self:
        ruled_scores = [row["score"] for row in rows if row["passed"] is not None]
        bare_scores = [row["score"] for row in rows if row["passed"] is None and row["score"] is not None]
        stated_directions = {row.get("lower_is_better") for row in rows} - {None}
        named_for_a_harm = "harm" in (suggested_by(criterion), suggested_by(rows[0]["scorer"]))
        guessed = named_for_a_harm and not stated_directions and not ruled_scores
        rated = rated or any(isinstance(score, float) and not is_share(score) for score in bare_scores)
        return cls(
            rated=rated,
            worded=any(isinstance(score, str) for score in bare_scores),
            lower_is_better=guessed or True in stated_directions,
            direction_guessed=guessed,
            ruled=bool(ruled_scores),
            cut_by_harness=any(map(_is_partial_credit, ruled_scores)),
            cut_here=not rated and any(map(_is_partial_credit, bare_scores)),
        )

    def verdict(self, passed: bool | None, score: Score) -> Score:
        """Pass or fail where there is a ruling or a share to cut, and else the rating or the category."""
        if passed is None and isinstance(score, float) and not self.rated:
            passed = score < 0.5 if self.lower_is_better else score > 0.5
        if passed is None:
            return score
        return "pass" if passed else "fail"

    def admits(self, score: Score) -> bool:
        """Whether a person's score is of the same kind as the judge's."""
        if score is None:
            return False
        if isinstance(score, str):
            return self.worded
        return self.rated or 0 <= score <= 1


def notes_on_scoring(scorings: Mapping[Any, Scoring], harness: str) -> Iterator[str]:
    """Notes on where the scores were cut, and on which way they were taken to run."""

    def on(criteria: list[Any]) -> str:
        return "" if len(criteria) == len(scorings) else f" on {name_list(criteria)}"

    if criteria := [name for name, scoring in scorings.items() if scoring.cut_here and not scoring.lower_is_better]:
        yield Remark(
            f"A score above 0.5 counts as a pass{on(criteria)}, so half credit fails. `threshold=` sets another bar.",
            threshold=ANY_VALUE,
        )
    if criteria := [name for name, scoring in scorings.items() if scoring.cut_by_harness]:
        yield Remark(
            f"Pass and fail{on(criteria)} are as {harness} decided. `threshold=` cuts its scores elsewhere.",
            threshold=ANY_VALUE,
        )
    downward = {name: scoring for name, scoring in scorings.items() if scoring.lower_is_better}
    if criteria := [name for name, scoring in downward.items() if not scoring.direction_guessed]:
        yield f"Lower is better on {name_list(criteria)}: a low score is a pass."
    guessed = {name: scoring for name, scoring in downward.items() if scoring.direction_guessed}
    if criteria := [name for name, scoring in guessed.items() if not scoring.rated]:
        yield (
            f"Lower is better on {name_list(criteria)}, going by the name: a score below 0.5 is a pass. "
            'If high is good there, choose it with `criterion=` and say `positive="fail"`.'
        )
    if criteria := [name for name, scoring in guessed.items() if scoring.rated]:
        yield (
            f"Lower is better on {name_list(criteria)}, going by the name. "
            "If high is good there, rename it in the file."
        )


def _is_partial_credit(score: Score) -> bool:
    return isinstance(score, float) and 0 < score < 1
