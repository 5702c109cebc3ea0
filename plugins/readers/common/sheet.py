"""What every reader fills in: verdicts under the standard names, and remarks on what was left out."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from llm_judge_lsm import InputError

from .criteria import by_criterion, name_criteria
from .gold import Gold, Label
from .scales import Scale, explain
from .values import SETTINGS, Json, as_pass, as_score, listing, text

ONE_SERIES = ("item", "system", "criterion", "judge", "model", "prompt", *SETTINGS)  # its calls are repeats
PROVIDER = re.compile(r"^(.*/|[a-z]+:((chat|completion|messages|responses):)?(?!\d))")
CALL = "judge_call"
NOT_COLUMNS = ("passed", "kind", "generator")


class Sheet:
    def __init__(self, harness: str, for_true_repeats: str, rated: bool = False) -> None:
        self.harness, self.for_true_repeats, self.rated = harness, for_true_repeats, rated
        self.rows: list[Json] = []
        self.labels: list[Label] = []
        self.not_judges: set[str] = set()
        self.failed_outputs: list[Any] = []  # the error of each
        self.cached = 0
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def add(self, passed: bool | None = None, score: Any = None, call: Json | None = None, **columns: Any) -> None:
        """One call of a judge: with neither `passed` nor `score`, one that failed.

        Beside the standard columns it takes what the judge was `asked` and the score's `kind`, which name the
        criterion, and the `generator`, where the system's name does not tell its model. `call` is what was sent.
        """
        columns = {name: text(value) if isinstance(value, list | dict) else value for name, value in columns.items()}
        passed = as_pass(score) if passed is None else passed
        self.rows.append(
            columns | {CALL: call, "passed": passed, "score": as_score(passed if score is None else score)}
        )

    def rate(self, item: Json, name: Any, value: Any, rater: Any = None, review: bool = False) -> None:
        """A person's rating, or with `review` their correction. With no `name` it is of the whole output."""
        if as_score(value) is not None:
            self.labels.append(Label(item, name, value, text(rater), review))

    def table(self) -> pd.DataFrame:
        if not self.rows:
            raise InputError(" ".join([self._why_empty(), *self._left_out(), *self.notes]))
        name_criteria(self.rows)
        criteria = by_criterion(self.rows)
        scales = {name: Scale.of(name, rows, self.rated) for name, rows in criteria.items()}
        repeats = Counter[Any]()
        for row in self.rows:
            scale, series = scales[row["criterion"]], tuple(str(row.get(name)) for name in ONE_SERIES)
            repeats[series] += 1
            row["verdict"], row["repeat"] = scale.verdict(row["passed"], row["score"]), repeats[series]
            row["lower_is_better"] = scale.lower_is_better or None
        gold = Gold(self.rows, scales, self.labels)
        notes = [*self._regenerated(), *self._lost(), *self._left_out(), *explain(scales, self.harness), *gold.notes()]
        notes += _all_failed(criteria)
        warnings = [*self.warnings, *_graded_itself(self.rows), *gold.warnings()]
        return framed(self.harness, self.rows + gold.rater_rows, notes + self.notes, warnings)

    def _why_empty(self) -> str:
        if not self.failed_outputs:
            return f"This {self.harness} log holds no verdicts of an LLM judge."
        share = "" if self.not_judges or self.cached else "all "
        return (
            f"This {self.harness} log holds no verdicts, as {share}{len(self.failed_outputs):,} outputs failed "
            f'("{self._usual_error()}"). Mend that, and run it again.'
        )

    def _usual_error(self) -> str:
        lines = Counter((text(error) or "").strip().partition("\n")[0][:120] for error in self.failed_outputs)
        return "".join(filter(str.isprintable, lines.most_common(1)[0][0]))

    def _regenerated(self) -> Iterator[str]:
        outputs = defaultdict(set)
        for row in self.rows:
            outputs[row["item"], row.get("input"), row.get("system")].add(row.get("output"))
        if any(len(own) > 1 for own in outputs.values()):
            yield f"{self.harness} generated some outputs again. For true repeats, {self.for_true_repeats}."

    def _lost(self) -> Iterator[str]:
        if self.failed_outputs:
            yield (
                f'{len(self.failed_outputs):,} of the outputs failed ("{self._usual_error()}") and were not judged. '
                "The rates leave them out."
            )

    def _left_out(self) -> Iterator[str]:
        if self.cached:
            yield f"Left out {self.cached:,} cached replies, which are no new verdicts. Turn the cache off."
        if self.not_judges:
            yield f"Left out, as they are not LLM judges: {listing(self.not_judges, 20)}."


def framed(harness: str, rows: list[Json], notes: list[str], warnings: list[str]) -> pd.DataFrame:
    rows = [{name: _encodable(value) for name, value in row.items()} for row in rows]
    notes, warnings = list(map(_encodable, notes)), list(map(_encodable, warnings))
    table = pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)
    unused = [name for name in table if name in NOT_COLUMNS or (name != "verdict" and table[name].isna().all())]
    table = table.drop(columns=unused)
    table.attrs = {"notes": [*notes, f"Read as a log of {harness}."], "warnings": warnings, "scores": "score"}
    return table


def _encodable(value: Any) -> Any:
    """A reply that was cut off may end in half an emoji."""
    return value.encode(errors="replace").decode() if isinstance(value, str) and not value.isascii() else value


def _all_failed(criteria: dict[Any, list[Json]]) -> Iterator[str]:
    if failed := [name for name, rows in criteria.items() if all(row["verdict"] is None for row in rows)]:
        yield f"Every call of {listing(name or 'the judge' for name in failed)} failed, so there is no verdict on it."


def _graded_itself(rows: list[Json]) -> Iterator[str]:
    """For a model behind a system of another name. Where the names are alike, reading any table says so."""

    def bare(name: Any) -> str:
        return PROVIDER.sub("", str(name).partition(" / ")[0].removesuffix(":latest")).casefold()

    trios = {(row.get("model"), row["generator"], row.get("system")) for row in rows if row.get("generator")}
    hidden = [str(model) for model, generator, system in trios if bare(model) == bare(generator) != bare(system)]
    if hidden:
        yield f'The model "{min(hidden)}" graded itself, and models tend to favour their own answers. Use another.'
