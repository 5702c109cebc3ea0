"""The folder in which `improve` works. All its state is in these files, so the same call goes on from where it was."""

import difflib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from llm_judge_lsm.analysis.measures import error_draws
from llm_judge_lsm.analysis.mistakes import best_judge
from llm_judge_lsm.analysis.proof import Proof
from llm_judge_lsm.analysis.sheets import differing_sheet, sample_sheet
from llm_judge_lsm.collecting import log
from llm_judge_lsm.collecting.desk import Desk
from llm_judge_lsm.collecting.job import Terms
from llm_judge_lsm.collecting.judge import Item, Judge
from llm_judge_lsm.collecting.judge_file import as_a_table
from llm_judge_lsm.collecting.logged_run import read_logged_run
from llm_judge_lsm.collecting.search import JUDGE_LOG, REWRITER_LOG, Tuning
from llm_judge_lsm.collecting.templates import OLD, judge_with, template_of
from llm_judge_lsm.core.asking import WayOfAsking
from llm_judge_lsm.core.cells import header_key
from llm_judge_lsm.core.fit import Evidence
from llm_judge_lsm.core.quotes import marks_of, quoted_in
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.core.schema import DIFFER, TUNE
from llm_judge_lsm.core.words import count, option, printable, quote
from llm_judge_lsm.core.writing import atomic, write_table
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.draws import normalised
from llm_judge_lsm.reading.evidence import evidence_in
from llm_judge_lsm.reading.files.headers import filled, read_rows
from llm_judge_lsm.reading.files.paths import gold_sources, list_of_runs, named_runs
from llm_judge_lsm.reading.gather import gather
from llm_judge_lsm.reading.gold.gold_columns import gold_rows

from .judge_files import codes_of, judge_file_of
from .pipeline import fit_evidence, fit_source
from .result import is_result, options_of

VERDICTS, PROMPT, DIFF, JUDGE_FILE, SHEET = "verdicts.jsonl", "prompt.txt", "prompt.diff", "judge.toml", "to-label"
NEW = "improved"
FEWEST_LABELS, MOST_LABELS = 10, 200  # to tune on
COMMENTS = ("comment", "comments", "note", "notes", "critique")


class Workshop:
    def __init__(self, source: Any, folder: Path, options: Mapping[str, Any], terms: Terms, judge: str | None) -> None:
        if any(map(is_result, list_of_runs(source))):
            raise InputError("A result does not hold what the judge was asked. Give the log itself.")
        self.folder, self._source = folder, source
        self.options = options_of(self._with_own_sheets(options))
        self.fit = fit_source(source, self.options)
        self.fit.require_a_direction("A judge file")
        self.run = read_logged_run(source, replace(self.options, gold=False))
        names = list(self.fit.tally.judges.index)
        if judge is not None:
            require_choice("judge", judge, names)
        self.old_name = judge or names[best_judge(self.fit)]
        self.desk = Desk([folder / name for name in (JUDGE_LOG, REWRITER_LOG, VERDICTS)], terms)

    def old_judge(self, model: str | None, api_base: str | None) -> Judge:
        logged = next(judge for judge in self.run.judges if judge.name == self.old_name)
        template = template_of(self.run, logged, may_be_rebuilt=True)
        if template is None:
            raise InputError(
                f'The log does not show the prompt of {quote(self.old_name)}. Add it as a column "judge_prompt", with '
                "{input} and {output}; or ask it again with judge-lsm collect, and give that log."
            )
        if not (logged.model or model):
            example = option("judge_model", "openai/gpt-4o-mini")
            raise InputError(f"The log does not name its judge's model. Give it, as in {example}.")
        old = judge_with(self.run, logged, OLD, template, model, api_base)
        self._require_to_be_for(old)
        return old

    def _require_to_be_for(self, old: Judge) -> None:
        begun = self._first_judge(JUDGE_LOG)
        if begun and (begun["model"], begun["template"]) != (old.model, old.template):
            raise InputError(f"{printable(self.folder)} was begun with another judge or prompt. Give another `out=`.")
        if not begun and (taken := [name for name in (PROMPT, DIFF, JUDGE_FILE) if (self.folder / name).exists()]):
            raise InputError(f"{printable(self.folder / taken[0])} would be overwritten. Give another `out=`.")

    @cached_property
    def frozen(self) -> str | None:
        """The new prompt, once it has graded the log."""
        return self._first_judge(VERDICTS).get("template")

    def _first_judge(self, name: str) -> log.Record:
        return next((record for record in log.stored_records(self.folder / name) if record["kind"] == "judge"), {})

    # What the prompt is written from

    def tuning(self, cost_ratio: float | None) -> Tuning:
        tally, rows = self.fit.tally, self._rows_to_tune_on
        error_draws(self.fit.estimates, cost_ratio=cost_ratio)  # it refuses a ratio that makes no sense
        classes, right = tally.kind.classes, tally.known[rows]
        weight = 1 / np.bincount(right).clip(1) if cost_ratio is None else np.array([cost_ratio, 1])
        codes = codes_of(self.run.kind.classes, tally.kind)
        items = [self._items[row] for row in rows.tolist()]
        comments = self._comments()
        return Tuning(
            items=items,
            right=[classes[code] for code in right],
            weight=weight[right] / weight[right].max(),
            comments={item.name: comments[item.id] for item in items if item.id in comments},
            class_of=lambda verdict: classes[codes[verdict]],
            quoted_in=lambda prompt: quoted_in([[prompt]], tally.items, rows),
        )

    @cached_property
    def _items(self) -> dict[int, Item]:
        """By their row in the fit."""
        names = [item.name.removesuffix(f" / {self.fit.reading.criterion}") for item in self.run.items]
        rows = self.fit.tally.items.index.astype(str).get_indexer(names)
        return {row: item for row, item in zip(rows.tolist(), self.run.items, strict=True) if row >= 0}

    @cached_property
    def _rows_to_tune_on(self) -> np.ndarray:
        """Those marked so, or else all. Labels that come once the search has begun are left to test it."""
        tally = self.fit.tally
        is_wanted = tally.has_gold_from(TUNE)
        if not is_wanted.any():
            is_wanted = (tally.known >= 0) & ~tally.has_gold_from(DIFFER)
        begun = {record["item"] for record in log.stored_records(self.folder / JUDGE_LOG) if record["kind"] == "item"}
        rows = [row for row, item in self._items.items() if is_wanted[row] and (not begun or item.name in begun)]
        if begun and len(rows) < len(begun):
            raise InputError(
                f"{printable(self.folder)} was begun with other labels. Give those too, or another `out=`."
            )
        if len(rows) < FEWEST_LABELS:
            raise InputError(
                f"There are {count(len(rows), 'label')} to write a prompt from, and it takes {FEWEST_LABELS}; 50 are "
                "better. Label some with judge-lsm label, and pass them as `gold=`."
            )
        return np.array(sorted(rows, key=tally.fingerprints.__getitem__)[:MOST_LABELS])

    def _comments(self) -> dict[str | None, str]:
        comments: dict[str | None, str] = {}
        for source in gold_sources(self.options.gold):
            with suppress(InputError):  # gold that is no table has none
                table = gold_rows(read_rows(source, {}, self.options.encoding, "the gold table")[0])
                if "criterion" in table and self.fit.reading.criterion:
                    table = table[table["criterion"] == self.fit.reading.criterion]
                for column in [name for name in table if header_key(name) in COMMENTS]:
                    rows = table[filled(table[column])]
                    comments |= dict(zip(rows["item"], map(str, rows[column]), strict=True))
        return comments

    # The new prompt

    def new_judge(self, old: Judge, template: str) -> Judge:
        marks = marks_of(self.fit.tally.fingerprints[self._rows_to_tune_on])
        name = f"{old.called or old.model} / {NEW}"
        return replace(
            old,
            name=f"{name} again" if name in self.run.judge_names else name,
            prompt=NEW,
            template=template,
            tuned_on=marks,
        )

    def write_prompt(self, old: Judge, new: Judge) -> None:
        lines = difflib.unified_diff(old.template.splitlines(), new.template.splitlines(), OLD, NEW, lineterm="")
        for name, text in {PROMPT: new.template, DIFF: "\n".join(lines)}.items():
            if self.frozen and (self.folder / name).exists():  # its owner may have edited it
                continue
            with atomic(self.folder / name) as stream:
                stream.write(f"{text}\n".encode(errors="replace"))

    def proof(self, new: Judge, cost_ratio: float | None) -> Proof:
        sources = [*named_runs(self._source).values(), self.folder / VERDICTS]
        evidence = evidence_in(gather(sources, self.options), self.options)
        both = evidence.tally.judges.index.get_indexer([self.old_name, new.name])
        if (both < 0).any():
            raise InputError(f"The new prompt gave no verdicts. {printable(self.folder / VERDICTS)} says why.")
        return Proof(fit_evidence(Evidence(evidence.tally.of_judges(both), evidence.reading), self.options), cost_ratio)

    def write_judge_file(self, new: Judge, proof: Proof) -> None:
        confusion, shares = proof.fit.estimates.confusion[:, 1], proof.fit.estimates.shares.mean(axis=0)
        by_verdict = normalised(confusion.mean(axis=0).T * shares)
        chances: dict[tuple[int | None, ...], np.ndarray] = {(code,): p for code, p in enumerate(by_verdict)}
        file = judge_file_of(proof.fit, NEW, WayOfAsking((new.name,)), [as_a_table(new)], confusion, chances)
        file.write(self.folder / JUDGE_FILE)

    # Labels that test it

    def sheet_to_fill(self, proof: Proof, size: int) -> Path | None:
        """One that is yet to be filled in, or a new one. None if no label is left to give."""
        sheets = self._sheets
        if sheets and not _labels_of(sheets[-1]).all():
            return sheets[-1]
        fit, seed = proof.fit, self.options.seed
        sheet = differing_sheet(fit, size, seed) if fit.tally.labelled else sample_sheet(fit, size, seed, False)
        if sheet.empty:
            return None
        path = self.folder / f"{SHEET}-{len(sheets) + 1}.csv"
        write_table(sheet, path)
        return path

    @property
    def _sheets(self) -> list[Path]:
        return sorted(self.folder.glob(f"{SHEET}-*.csv"), key=lambda path: (len(path.name), path.name))

    def _with_own_sheets(self, options: Mapping[str, Any]) -> Mapping[str, Any]:
        given = gold_sources(options.get("gold"))
        paths = {Path(source).expanduser().resolve() for source in given if isinstance(source, str | Path)}
        own = [path for path in self._sheets if path.resolve() not in paths and _labels_of(path).any()]
        return {**options, "gold": [*given, *own]} if own else options


def _labels_of(sheet: Path) -> np.ndarray:
    """Whether each row is filled in."""
    return filled(gold_rows(read_rows(sheet, {}, None, "the gold table")[0])["gold"])
