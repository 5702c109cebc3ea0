"""What every reader fills in: verdicts under the standard names, and remarks on what was left out."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd

from llm_judge_lsm import InputError
from llm_judge_lsm.hookspecs import Source

SETTINGS = ("temperature", "top_p", "top_k", "reasoning_effort")
WORDS = dict.fromkeys(("pass", "yes", "true", "correct"), 1.0) | dict.fromkeys(
    ("fail", "no", "false", "incorrect"), 0.0
)
LONGEST_ID = 60


def text(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    return json.dumps(value, sort_keys=True, ensure_ascii=False, default=str)


def short(value: Any) -> str:
    """A name for a text: itself, or its start and a digest."""
    whole = (text(value) or "").strip()
    line = " ".join(whole.split())
    if line == whole and 0 < len(line) <= LONGEST_ID:
        return line
    return f"{line[: LONGEST_ID - 14]}... #{hashlib.sha256(whole.encode(errors='replace')).hexdigest()[:8]}"


def settings(model: Any, config: Mapping[str, Any] | None = None) -> dict[str, Any]:
    return {"model": model} | {name: config[name] for name in SETTINGS if config and config.get(name) is not None}


def as_score(value: Any) -> float | str | None:
    """A number where the value is one, or a usual word for pass or fail; else the word itself."""
    if value is None or value != value or value == "":
        return None
    try:
        return float(value)
    except (TypeError, ValueError):
        return WORDS.get(str(value).strip().casefold(), str(value))


def about(case: Any, given: Any, output: Any, metadata: Any = None) -> dict[str, Any]:
    """The columns of one judged output. A pass or fail under "gold" in its metadata is its gold."""
    name = short(given) if case is None else str(case)
    gold = WORDS.get(str(metadata.get("gold")).casefold()) if isinstance(metadata, Mapping) else None
    labelled = {} if gold is None else {"gold": "pass" if gold else "fail"}
    return {"item": name, "case": name, "input": text(given), "output": text(output) or "(empty)", **labelled}


class Sheet:
    def __init__(self, harness: str, for_true_repeats: str) -> None:
        self.harness, self.for_true_repeats = harness, for_true_repeats
        self.rows: list[dict[str, Any]] = []
        self.not_judges: set[str] = set()
        self.cached = 0
        self.warnings: list[str] = []

    def add(self, passed: bool | None = None, score: Any = None, **columns: Any) -> None:
        """One call of a judge: with neither `passed` nor `score`, one that failed. A `rubric` names the criterion."""
        self.rows.append(columns | {"passed": passed, "score": as_score(passed if score is None else score)})

    def table(self) -> pd.DataFrame:
        notes = list(self._notes())
        if not self.rows:
            raise InputError(" ".join([f"This {self.harness} log holds no verdicts of an LLM judge.", *notes]))
        _name_criteria(self.rows)
        unflagged = [row["score"] for row in self.rows if row["passed"] is None and row["score"] is not None]
        in_unit = all(0 <= score <= 1 for score in unflagged if isinstance(score, float))
        if in_unit and any(isinstance(score, float) and 0 < score < 1 for score in unflagged):
            notes.append("A score above 0.5 counts as a pass, so half credit fails. `threshold=` sets another bar.")
        elif any(isinstance(row["score"], float) and 0 < row["score"] < 1 for row in self.rows):
            notes.append(f"Pass and fail are as {self.harness} decided. `threshold=` cuts its scores elsewhere.")
        repeats = Counter[Any]()
        for row in self.rows:
            passed, score = row.pop("passed"), row["score"]
            passed = score > 0.5 if passed is None and in_unit and isinstance(score, float) else passed
            row["verdict"] = score if passed is None else "pass" if passed else "fail"
            repeats[
                key := tuple(
                    str(row.get(name)) for name in ("item", "criterion", "judge", "model", "prompt", *SETTINGS)
                )
            ] += 1
            row["repeat"] = repeats[key]
        table = pd.DataFrame(self.rows, index=pd.RangeIndex(1, len(self.rows) + 1), dtype=object)
        table = table.drop(columns=[name for name in table if name != "verdict" and table[name].isna().all()])
        table.attrs = {"notes": notes, "warnings": self.warnings, "scores": "score"}
        return table

    def _notes(self) -> Iterator[str]:
        outputs = defaultdict(set)
        for row in self.rows:
            outputs[row["item"], row["input"]].add(row["output"])
        if any(len(own) > 1 for own in outputs.values()):
            yield f"{self.harness} generated some outputs again. For true repeats, {self.for_true_repeats}."
        if self.cached:
            yield f"Left out {self.cached:,} cached replies, which are no new verdicts. Turn the cache off."
        if self.not_judges:
            yield f"Left out, as they are not LLM judges: {', '.join(sorted(self.not_judges))}."


def _name_criteria(rows: list[dict[str, Any]]) -> None:
    """A rubric that many cases share is a criterion. One written for its own case is part of the item."""
    cases, everyone = defaultdict(set), {row["case"] for row in rows}
    for row in rows:
        cases[row.get("rubric")].add(row["case"])
    own_rubrics: dict[Any, list[str]] = defaultdict(list)
    for row in rows:
        rubric, kind = row.pop("rubric", None), row.pop("kind", None)
        if rubric is not None and len(cases[rubric]) >= min(len(everyone), max(2, len(everyone) / 4)):
            row |= {"prompt": short(rubric)} if row.get("criterion") else {"criterion": short(rubric)}
            continue
        name = row.get("criterion") or kind
        seen = own_rubrics[row["case"], row["output"], name]
        if rubric not in seen:
            seen.append(rubric)
        row["criterion"] = f"{name} {seen.index(rubric) + 1}" if seen.index(rubric) else name


@contextmanager
def _understood(source: Source, harness: str) -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        raise source.error(str(fault)) from None
    except (KeyError, IndexError, TypeError, AttributeError, ValueError) as fault:
        raise source.error(
            f"this looks like a log of {harness}, but part of it is damaged or of an unknown version "
            f"({type(fault).__name__}: {fault}). Export it again, or as a table of item, judge and verdict."
        ) from None


def parsed(source: Source, harness: str, verdicts: Callable[..., pd.DataFrame], *log: Any) -> pd.DataFrame:
    with _understood(source, harness):
        return verdicts(*log)


def first_object(source: Source) -> dict[str, Any]:
    """The file's first JSON object, also from within a list; empty if it has none."""
    first = source.documents[0] if source.documents else None
    first = first[0] if isinstance(first, list) and first else first
    return first if isinstance(first, dict) else {}


def objects(source: Source) -> list[Any]:
    return source.documents[0] if isinstance(source.documents[0], list) else source.documents
