"""The public helper of readers. All of `Verdicts` without an underscore must keep working; see docs/plugins.md."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from llm_judge_lsm.core.cells import as_text, digest
from llm_judge_lsm.core.doubts import Doubt
from llm_judge_lsm.core.schema import CALL, LOST, OVERALL, SETTINGS
from llm_judge_lsm.errors import InputError

from . import logged_values
from .logged_labels import Label, LoggedGold
from .logged_metadata import METADATA, plain_fields, with_metadata
from .logged_scores import Scoring, name_criteria, notes_on_scoring
from .logged_values import (
    DIGEST_LENGTH,
    PASS_OR_FAIL,
    USE_AS_IT_IS,
    Row,
    as_pass,
    as_ruling,
    as_score,
    identity,
    name_list,
    person_in,
    readable,
    serialised,
    short_name,
    suggested_by,
)

REFERENCES = ("reference", "ground_truth", "ground_truths", "expected_output", "expected_answer", "expected", "targets")
CONTEXTS = ("retrieved_contexts", "retrieval_context", "contexts", "context", "source_documents")
SAMPLING_SETTINGS = [name for name in SETTINGS if name not in ("model", "prompt")]
ONE_SERIES = ("item", "system", "system_a", "system_b", "criterion", "judge", *SETTINGS)  # its calls are repeats
NOT_COLUMNS = ("passed", "asked", "scorer", "generator", "told_apart_by")

MIRRORED = {"a": "b", "b": "a", "ab": "ba", "ba": "ab"}
PROVIDER = re.compile(r"^(.*/|[a-z]+:((chat|completion|messages|responses):)?(?!\d))")


class Verdicts:
    """Takes what a harness logged, one call or label at a time, and makes of it the table that a reader returns.

    `true_repeats` is the advice for a user whose harness generated outputs again, in place of judging them again.
    With `ratings`, even scores from 0 to 1 stay as they are. Wherever an `item` is taken, its id alone will do.
    """

    def __init__(
        self,
        harness: str,
        *,
        true_repeats: str = "run the evaluator several times on the stored outputs",
        ratings: bool = False,
    ) -> None:
        self._harness = harness
        self._true_repeats = true_repeats
        self._ratings = ratings
        self._calls: list[Row] = []
        self._named_scores: list[Row] = []  # the calls that came through `add_score`
        self._known_judges: set[str] = set()  # the names of those that the log itself ascribes to a judge
        self._pairs: list[Row] = []
        self._sides: dict[frozenset[str], tuple[str, str]] = {}
        self._labels: list[Label] = []
        self._not_judges: set[str] = set()
        self._output_errors: list[Any] = []
        self._lost_by_system = Counter[str | None]()
        self._cached = 0
        self._notes: list[str] = []
        self._warnings: list[str] = []

    # Single values

    text = staticmethod(readable)
    name_for = staticmethod(short_name)
    decode = staticmethod(logged_values.decoded)
    cell = staticmethod(logged_values.cell_value)
    score = staticmethod(as_score)
    name_suggests = staticmethod(suggested_by)

    @staticmethod
    def item(
        case: Any, input: Any, output: Any, metadata: Any = None, *, told_apart_by: Any = None, **columns: Any
    ) -> dict[str, Any]:
        """The columns of one output that was judged. Without a `case`, it is named after its input.

        In `metadata`, a pass or fail under "gold" is a label, and the reference and contexts go by their usual names.
        Its other short values become columns to slice by, which play no role whatever they are called.
        `columns` may hold those too, the `system`, and the `generator` where the system's name does not tell its model.
        Outputs that are equal but for `told_apart_by`, such as their contexts, are items of their own.
        """
        name = short_name(input) if case is None else str(case)
        item: Row = {"item": name, "case": name, "input": serialised(input), "output": serialised(output) or "(empty)"}
        if isinstance(metadata, Mapping):
            item["reference"] = readable(_first_filled(metadata, REFERENCES))
            item["contexts"] = readable(_first_filled(metadata, CONTEXTS))
            gold = str(metadata.get("gold")).casefold()
            if gold in PASS_OR_FAIL:
                item[OVERALL] = gold
            fields = plain_fields(metadata, in_use=("gold", *REFERENCES, *CONTEXTS))
            if fields:
                item[METADATA] = fields
        for column, value in columns.items():
            if text := readable(value):
                item[column] = text
        if told_apart_by is not None:
            item["told_apart_by"] = digest(serialised(told_apart_by) or "", DIGEST_LENGTH)
        return item

    # What the log holds

    def add(
        self,
        item: Any,
        score: Any = None,
        *,
        passed: Any = None,
        asked: Any = None,
        scorer: str | None = None,
        settings: Mapping[str, Any] | None = None,
        call: dict[str, Any] | None = None,
        **columns: Any,
    ) -> None:
        """One call of a judge. `passed` is the harness's own ruling; with neither that nor a score, the call failed.

        Without a `criterion`, what the judge was `asked` names one, or else the `scorer`. Of the model's `settings`,
        those that make another judge are kept. `call` is what was sent, for the column "judge_call".
        """
        row = _columns_of(item)
        if settings is not None:
            row["model"] = columns.get("model")
            row |= {name: settings[name] for name in SAMPLING_SETTINGS if settings.get(name) is not None}
        row |= columns | {"asked": asked, "scorer": scorer}
        row |= {name: serialised(value) for name, value in row.items() if _is_nested(name, value)}
        passed = as_ruling(passed)
        if passed is None:
            passed = as_pass(score)
        self._calls.append(row | {CALL: call, "passed": passed, "score": as_score(passed if score is None else score)})

    def add_label(self, item: Any, name: Any, value: Any, rater: Any = None, *, correction: bool = False) -> None:
        """A person's rating on the criterion of that name, or with None of the whole output. A blank is passed over."""
        if as_score(value) is not None:
            self._labels.append(Label(_columns_of(item), name, value, serialised(rater), correction))

    def add_score(
        self,
        item: Any,
        name: str,
        value: Any,
        *,
        by: Literal["judge", "person"] | None = None,
        rater: Any = None,
        **columns: Any,
    ) -> None:
        """A score that may be a judge's, a person's or computed. Unless the log says who it is `by`, its name does."""
        author = by or suggested_by(name)
        if author == "person":
            self.add_label(item, name, value, rater or person_in(name))
        elif author == "code":
            self.skip_scorer(name)
        else:
            self.add(item, value, **columns, judge=columns.get("model") or name, criterion=name)
            self._named_scores.append(self._calls[-1])
            if by == "judge":
                self._known_judges.add(name)

    def add_pair(
        self,
        item: Any,
        systems: tuple[Any, Any],
        outputs: tuple[Any, Any],
        winner: str | None,
        *,
        call: dict[str, Any] | None = None,
        **columns: Any,
    ) -> None:
        """One call that compared two outputs. The `winner` is "a", "b", "tie", or None if the call failed.

        Two systems keep the sides that they had when they first met, so the winner and the `order` may be turned.
        """
        row = {name: serialised(value) for name, value in (_columns_of(item) | columns | {"verdict": winner}).items()}
        row.pop(METADATA, None)
        names = (str(systems[0]), str(systems[1]))
        sides = self._sides.setdefault(frozenset(names), names)
        output_a, output_b = map(serialised, outputs)
        if sides != names:
            output_a, output_b = output_b, output_a
            for column in ("verdict", "order"):
                row[column] = MIRRORED.get(str(row.get(column)), row.get(column))
        row.update(system_a=sides[0], system_b=sides[1], output_a=output_a, output_b=output_b)
        self._pairs.append(row | {CALL: call})

    # What is left out, and remarks

    def skip_scorer(self, name: str) -> None:
        """A scorer that is no LLM judge, such as an exact match."""
        self._not_judges.add(name)

    def skip_output(self, error: Any, system: str | None = None) -> None:
        """An output that could not be generated, and so was never judged."""
        self._output_errors.append(error)
        self._lost_by_system[system] += 1

    def skip_cached(self) -> None:
        """A reply that came from a cache, and is no new verdict."""
        self._cached += 1

    def note(self, text: str, names: Collection[Any] = ()) -> None:
        """A choice that the reader made. The first few `names` take the place of "{names}"."""
        self._notes.append(_with_names(text, names))

    def warn(self, text: str, names: Collection[Any] = ()) -> None:
        """A reason to doubt the figures. `names` are filled in as for `note`."""
        self._warnings.append(_with_names(text, names))

    def warn_partial(self, text: str) -> None:
        """The log shows that it holds only part of its run, so no gate passes on it. Say how to get the rest."""
        self._warnings.append(Doubt(f"{as_text(text)} {USE_AS_IT_IS}"))

    # The table

    def table(self) -> pd.DataFrame:
        """A row for each verdict, with the remarks in `attrs`. Raises an InputError if there is no verdict."""
        if self._pairs and (self._calls or self._labels):
            raise RuntimeError("A table of pairs takes neither single verdicts nor labels.")
        if self._pairs:
            return self._table_of_pairs()
        if not self._calls:
            raise InputError(" ".join([self._why_empty(), *self._notes_on_skipped(), *self._notes]))
        _name_missing_models(self._named_scores)
        rows, labels = _told_apart(self._calls, self._labels)
        name_criteria(rows)
        rows_by_criterion = defaultdict(list)
        for row in rows:
            rows_by_criterion[row["criterion"]].append(row)
        scorings = {name: Scoring.of(name, calls, self._ratings) for name, calls in rows_by_criterion.items()}
        for row, repeat in zip(rows, _repeat_numbers(rows), strict=True):
            scoring = scorings[row["criterion"]]
            row["verdict"] = scoring.verdict(row["passed"], row["score"])
            row["repeat"] = repeat
            row["lower_is_better"] = True if scoring.lower_is_better else None
        gold = LoggedGold(rows, scorings, labels)
        notes = [
            *self._notes_on_regenerated(rows),
            *self._notes_on_failed_outputs(),
            *self._notes_on_skipped(),
            *notes_on_scoring(scorings, self._harness),
            *gold.notes(),
            *_notes_on_failed_criteria(rows_by_criterion),
            *self._notes,
            *self._notes_on_named_scores(),
        ]
        warnings = [*self._warnings, *_warnings_on_self_grading(rows), *gold.warnings()]
        return self._frame(with_metadata(rows) + gold.rater_rows, notes, warnings)

    def _table_of_pairs(self) -> pd.DataFrame:
        def pairing(row: Row) -> tuple[str, str, str]:
            return row["item"], row["system_a"], row["system_b"]

        def outputs(row: Row) -> str:
            return repr((row["output_a"], row["output_b"]))

        versions = defaultdict(set)
        for row in self._pairs:
            versions[pairing(row)].add(outputs(row))
        rows = [dict(row) for row in self._pairs]
        for row in rows:
            if len(versions[pairing(row)]) > 1:  # generated again
                row["item"] += f"#{digest(outputs(row), DIGEST_LENGTH)}"
        for row, repeat in zip(rows, _repeat_numbers(rows), strict=True):
            row["repeat"] = repeat
        notes = [*self._notes_on_failed_outputs(), *self._notes_on_skipped(), *self._notes]
        return self._frame(rows, notes, self._warnings)

    def _frame(self, rows: list[Row], notes: list[str], warnings: list[str]) -> pd.DataFrame:
        rows = [{name: _encodable(value) for name, value in row.items() if name not in NOT_COLUMNS} for row in rows]
        table = pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)
        table = table.drop(columns=[name for name in table if name != "verdict" and table[name].isna().all()])
        if self._output_errors:
            table[LOST] = self._lost_shares(table)
        table.attrs = {"notes": [*notes, f"Read as a log of {self._harness}."], "warnings": warnings, "scores": "score"}
        return table

    def _why_empty(self) -> str:
        if not self._output_errors:
            return f"This {self._harness} log holds no verdicts of an LLM judge."
        failed = f"{len(self._output_errors):,}"
        if not self._not_judges and not self._cached:
            failed = f"all {failed}"
        return (
            f'This {self._harness} log holds no verdicts, as {failed} outputs failed ("{self._commonest_error()}"). '
            "Mend that, and run it again."
        )

    def _commonest_error(self) -> str:
        lines = Counter(map(_telling_line, self._output_errors))
        return "".join(filter(str.isprintable, lines.most_common(1)[0][0]))

    def _notes_on_regenerated(self, rows: list[Row]) -> Iterator[str]:
        outputs_by_item = defaultdict(set)
        for row in rows:
            outputs_by_item[row["item"], row.get("input"), row.get("system")].add(row.get("output"))
        if any(len(outputs) > 1 for outputs in outputs_by_item.values()):
            yield f"{self._harness} generated some outputs again. For true repeats, {self._true_repeats}."

    def _notes_on_failed_outputs(self) -> Iterator[str]:
        if self._output_errors:
            yield (
                f'{len(self._output_errors):,} of the outputs failed ("{self._commonest_error()}") and were not '
                "judged. The raw rate leaves them out."
            )

    def _lost_shares(self, table: pd.DataFrame) -> pd.Series:
        """For each row, the share of its system's outputs that failed. Those of no known system count for all."""
        outputs = table.reindex(columns=["item", "system", "output"]).astype(str).drop_duplicates()
        judged = outputs["system"].value_counts(dropna=False)
        own = pd.Series({system: self._lost_by_system.get(system, 0) for system in judged.index})
        lost = own + (len(self._output_errors) - own.sum()) * judged / judged.sum()
        return table.reindex(columns=["system"])["system"].astype(str).map(lost / (lost + judged))

    def _notes_on_skipped(self) -> Iterator[str]:
        if self._cached:
            yield f"Left out {self._cached:,} cached replies, which are no new verdicts. Turn the cache off."
        if self._not_judges:
            yield f"Left out, as they are not LLM judges: {name_list(self._not_judges, 20)}."

    def _notes_on_named_scores(self) -> Iterator[str]:
        if assumed := {row["criterion"] for row in self._named_scores} - self._known_judges:
            yield f"The export does not say who scored {name_list(assumed)}: taken for an LLM judge."
        if self._named_scores and not any("output" in row for row in self._named_scores):
            yield f"The export holds no outputs. To label an item, look up its id in {self._harness}."


def _columns_of(item: Any) -> Row:
    """A copy of the item's columns, or those of an item that is known by its id alone."""
    columns = dict(item) if isinstance(item, Mapping) else {"item": str(item)}
    columns.setdefault("case", columns["item"])
    return columns


def _is_nested(name: str, value: Any) -> bool:
    return isinstance(value, list | dict) and name != METADATA


def _first_filled(fields: Mapping[str, Any], names: tuple[str, ...]) -> Any:
    return next((fields[name] for name in names if fields.get(name) not in (None, "", [], {})), None)


def _telling_line(error: Any) -> str:
    """An error's first line, or the last of a Python traceback."""
    lines = (serialised(error) or "").strip().split("\n")
    return lines[-1 if lines[0].startswith("Traceback") else 0][:120]


def _with_names(text: str, names: Collection[Any]) -> str:
    if names:
        text = text.replace("{names}", name_list(names))
    return as_text(text)


def _encodable(value: Any) -> Any:
    """A reply that was cut off may end in half an emoji."""
    return as_text(value) if isinstance(value, str) and not value.isascii() else value


def _name_missing_models(rows: list[Row]) -> None:
    """A call that names no model, as a failed one, goes with the others of its criterion if those have one model."""
    models_by_criterion = defaultdict(set)
    for row in rows:
        if row.get("model"):
            models_by_criterion[row["criterion"]].add(row["model"])
    for row in rows:
        models = models_by_criterion[row["criterion"]]
        if len(models) == 1:
            row["judge"] = row["model"] = next(iter(models))


def _told_apart(rows: list[Row], labels: list[Label]) -> tuple[list[Row], list[Label]]:
    """Copies of both, in which an item that has several values of `told_apart_by` is named with each."""
    marks_by_item = defaultdict(set)
    for item in [*rows, *(label.item for label in labels)]:
        if "told_apart_by" in item:
            marks_by_item[identity(item)].add(item["told_apart_by"])

    def renamed(item: Row) -> Row:
        if "told_apart_by" in item and len(marks_by_item[identity(item)]) > 1:
            return item | {"item": f"{item['item']} #{item['told_apart_by']}"}
        return dict(item)

    return list(map(renamed, rows)), [replace(label, item=renamed(label.item)) for label in labels]


def _repeat_numbers(rows: list[Row]) -> list[int]:
    calls_so_far = Counter[Any]()
    numbers = []
    for row in rows:
        series = tuple(str(row.get(column)) for column in ONE_SERIES)
        calls_so_far[series] += 1
        numbers.append(calls_so_far[series])
    return numbers


def _notes_on_failed_criteria(rows_by_criterion: Mapping[Any, list[Row]]) -> Iterator[str]:
    failed = [name for name, rows in rows_by_criterion.items() if all(row["verdict"] is None for row in rows)]
    if failed:
        yield f"Every call of {name_list(name or 'the judge' for name in failed)} failed, so there is no verdict on it."


def _warnings_on_self_grading(rows: list[Row]) -> Iterator[str]:
    """For a model behind a system of another name. Where the names are alike, reading any table says so."""

    def bare(name: Any) -> str:
        return PROVIDER.sub("", str(name).partition(" / ")[0].removesuffix(":latest")).casefold()

    setups = {(row.get("model"), row["generator"], row.get("system")) for row in rows if row.get("generator")}
    models = [as_text(model) for model, generator, system in setups if bare(model) == bare(generator) != bare(system)]
    if models:
        yield f'The model "{min(models)}" graded itself, and models tend to favour their own answers. Use another.'
