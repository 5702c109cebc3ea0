"""The search for a better prompt, by GEPA, on the labels that are for tuning."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any, cast

import numpy as np

from llm_judge_lsm.core.cells import digest, header_key
from llm_judge_lsm.errors import Error

from . import rewriting
from .desk import CappedError, Desk
from .judge import Item, Judge
from .log import Record
from .rewriting import Mistake

PART = "prompt"  # of a candidate, which GEPA takes as a dict of texts
EXAMPLES = 4
LONGER = 2  # times the old prompt, which a draft is expected to be
MOST_UNREADABLE = 0.2  # the share of a draft's replies, beyond the old prompt's
JUDGE_LOG, REWRITER_LOG = "search.jsonl", "rewrites.jsonl"


@dataclass(frozen=True, eq=False)
class Tuning:
    """The labelled items that a prompt may be written from."""

    items: Sequence[Item]
    right: Sequence[str]  # each one's true class
    weight: np.ndarray  # of a mistake on each, at most 1
    comments: Mapping[str, str]  # by item
    class_of: Callable[[str], str]  # a judge's verdict, as a true class
    quoted_in: Callable[[str], np.ndarray]  # which of them a prompt quotes


@dataclass(frozen=True, eq=False)
class Draft:
    origin: str
    judge: Judge
    scores: np.ndarray = field(default_factory=lambda: np.empty(0))
    mistakes: Sequence[Mistake] = ()
    unreadable: float = 0
    dropped: str | None = None  # why


class Search:
    """It is GEPA's adapter. Every call goes through the desk, so each is logged, capped, and made only once."""

    def __init__(
        self, old: Judge, rewriter: Judge, tuning: Tuning, desk: Desk, folder: Path, columns: list[str]
    ) -> None:
        self.drafts: dict[str, Draft] = {}  # by their text; the old prompt is the first
        self.kinds: Sequence[Mistake] = ()  # the old prompt's mistakes, each with its kind
        self.is_capped = False
        self._old, self._rewriter, self._tuning, self._desk, self._folder = old, rewriter, tuning, desk, folder
        self._columns = {"item", *map(header_key, columns)}
        self._attempts = 0
        self._fault: Exception | None = None

    @property
    def best(self) -> Draft | None:
        """Of equals, the first."""
        kept = [draft for draft in self.drafts.values() if not draft.dropped]
        return max(kept, key=lambda draft: round(draft.scores.sum(), 9), default=None)

    def estimate(self, own_drafts: int, rounds: int) -> tuple[int, float | None]:
        """The most calls, and their likely cost."""
        tuning, old = self._tuning, self._old
        shown = [self._mistake(old, item, right, {}) for item, right in zip(tuning.items, tuning.right, strict=True)]
        request = Item("request", {"request": rewriting.rewriting_request(old, list(filter(None, shown)), 1)})
        rewrite = self._desk.estimate(self._rewriter, [request], self._folder / REWRITER_LOG).cost
        draft = self._desk.estimate(replace(old, name="a draft"), tuning.items, self._folder / JUDGE_LOG).cost
        drafts, rewrites = 2 + own_drafts + rounds, 1 + rounds
        cost = None if draft is None or rewrite is None else LONGER * (drafts * draft + rewrites * rewrite)
        return drafts * len(tuning.items) + rewrites, cost

    def run(self, own_drafts: Mapping[str, str], rounds: int, seed: int) -> None:
        import gepa

        try:
            first = self._tried(self._old.template, "the old prompt")
            for name, template in own_drafts.items():
                self._tried(template, f"your draft {name}")
            if first.mistakes:
                self.kinds = rewriting.grouped(
                    first.mistakes, self._reply_to(rewriting.grouping_request(first.mistakes))
                )
                examples = _one_of_each_kind_in_turn(self.kinds)[:EXAMPLES]
                self._tried(rewriting.with_examples(self._old.template, examples), "the old prompt with examples")
            assert self.best
            rows = list(range(len(self._tuning.items)))
            gepa.optimize(
                seed_candidate={PART: self.best.judge.template},
                trainset=rows,
                adapter=cast(Any, self),
                reflection_minibatch_size=len(rows),
                stop_callbacks=lambda state: state.i + 1 >= rounds or self._fault is not None,
                logger=self,
                seed=seed,
            )
            if self._fault:
                raise self._fault
        except CappedError:
            self.is_capped = True

    # What GEPA asks for

    def evaluate(self, batch: list[int], candidate: dict[str, str], capture_traces: bool = False) -> Any:
        from gepa import EvaluationBatch

        scores = np.zeros(len(self._tuning.items))
        with self._keeping_any_fault():
            draft = self._tried(candidate[PART], f"rewrite {self._attempts}")
            scores = scores if draft.dropped else draft.scores
        return EvaluationBatch(
            outputs=batch, scores=scores[batch].tolist(), trajectories=batch if capture_traces else None
        )

    def make_reflective_dataset(self, candidate: dict[str, str], *_: Any, **__: Any) -> dict[str, list[Any]]:
        kinds = {mistake.item: mistake.kind for mistake in self.kinds}
        mistakes = [replace(each, kind=kinds.get(each.item, "")) for each in self.drafts[candidate[PART]].mistakes]
        return {PART: [vars(mistake) for mistake in _one_of_each_kind_in_turn(mistakes)]}

    def propose_new_texts(self, candidate: dict[str, str], reflections: Mapping[str, Any], *_: Any) -> dict[str, str]:
        self._attempts += 1
        mistakes = [Mistake(**fields) for fields in reflections[PART]]
        request = rewriting.rewriting_request(self.drafts[candidate[PART]].judge, mistakes, self._attempts)
        with self._keeping_any_fault():
            return {PART: rewriting.draft_in(self._reply_to(request))}
        return candidate

    def log(self, message: str) -> None:
        """The logs of the calls say it all."""

    # Asking

    @contextmanager
    def _keeping_any_fault(self) -> Iterator[None]:
        """GEPA would swallow it, and go on."""
        try:
            yield
        except (CappedError, Error) as fault:
            self._fault = self._fault or fault

    def _tried(self, template: str, origin: str) -> Draft:
        if template not in self.drafts:
            name = f"draft {digest(f'{self._old.name} {template}')}"
            judge = replace(self._old, name=name, prompt=name, template=template)
            unknown = [name for name in judge.placeholders if name not in self._columns]
            why = (
                f"it has the unknown placeholder {{{unknown[0]}}}" if unknown else rewriting.why_unfit(judge, self._old)
            )
            self.drafts[template] = Draft(origin, judge, dropped=why) if why else self._scored(origin, judge)
        return self.drafts[template]

    def _scored(self, origin: str, judge: Judge) -> Draft:
        """On an item that it quotes, a draft gets no credit beyond the old prompt's."""
        tuning = self._tuning
        records = self._desk.ask(judge, tuning.items, self._folder / JUDGE_LOG)
        found = [
            self._mistake(judge, item, right, records.get(item.name, {}))
            for item, right in zip(tuning.items, tuning.right, strict=True)
        ]
        scores = 1 - tuning.weight * [mistake is not None for mistake in found]
        mistakes = list(filter(None, found))
        draft = Draft(origin, judge, scores, mistakes, sum(mistake.said is None for mistake in mistakes) / len(found))
        if not self.drafts:
            return draft
        old = next(iter(self.drafts.values()))
        if draft.unreadable > old.unreadable + MOST_UNREADABLE:
            return replace(draft, dropped=f"{draft.unreadable:.0%} of its replies held no verdict")
        return replace(draft, scores=np.where(tuning.quoted_in(judge.template), np.minimum(scores, old.scores), scores))

    def _mistake(self, judge: Judge, item: Item, right: str, record: Record) -> Mistake | None:
        said = record.get("verdict") and self._tuning.class_of(record["verdict"])
        if said == right:
            return None
        comment = self._tuning.comments.get(item.name)
        return Mistake(item.name, item.for_a_prompt(judge.placeholders), said, right, record.get("reply"), comment)

    def _reply_to(self, request: str) -> str:
        item = Item(f"request {digest(request, 12)}", {"request": request})
        record = self._desk.ask(self._rewriter, [item], self._folder / REWRITER_LOG).get(item.name, {})
        return "" if record.get("cut_short") else record.get("reply") or ""


def _one_of_each_kind_in_turn(mistakes: Sequence[Mistake]) -> list[Mistake]:
    kinds = dict.fromkeys(mistake.kind for mistake in mistakes)
    by_kind = sorted(
        ([mistake for mistake in mistakes if mistake.kind == kind] for kind in kinds), key=len, reverse=True
    )
    return list(filter(None, chain(*zip_longest(*by_kind))))
