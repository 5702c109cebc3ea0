"""`improve`: from a log and its labels to a better prompt, and to the labels that would prove it."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from llm_judge_lsm.analysis.intervals import Interval
from llm_judge_lsm.analysis.proof import Proof
from llm_judge_lsm.collecting.desk import CappedError
from llm_judge_lsm.collecting.job import Terms
from llm_judge_lsm.collecting.judge import Judge
from llm_judge_lsm.collecting.rivals import Rivals, in_standard_names, route_to
from llm_judge_lsm.collecting.search import Search
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.progress import status
from llm_judge_lsm.core.require import require_whole
from llm_judge_lsm.core.warn import warn
from llm_judge_lsm.core.words import count, dollars, printable, wrap
from llm_judge_lsm.core.writing import PathLike
from llm_judge_lsm.display.exports import json_rows
from llm_judge_lsm.display.text.improvement import improvement_text
from llm_judge_lsm.errors import InputError

from .result import Result
from .verbs import takes
from .workshop import VERDICTS, Workshop


@dataclass(frozen=True, eq=False, repr=False)
class Improvement:
    """What `improve` found. Its files are in `folder`."""

    state: str  # "dry run", "capped", "none found", "not proven", "proven" or "worse"
    folder: Path
    calls: int  # of this run; in a dry run, at most
    cost: float | None  # in dollars, of all runs into the folder; in a dry run, an estimate
    prompt: str | None = None  # the new one
    kinds: dict[str, int] = field(default_factory=dict)  # how many of the old prompt's mistakes are of each
    drafts: pd.DataFrame = field(default_factory=pd.DataFrame)  # each one's mistakes on the labels that chose it
    sheet: Path | None = None  # to fill in, before the same call is made again
    _proof: Proof | None = None

    @property
    def gain(self) -> Interval | None:
        """The old prompt's error less the new one's, by labels that it was not written from."""
        return self._proof.gain if self._proof else None

    @property
    def result(self) -> Result | None:
        """The old and the new judge, fitted together."""
        return Result(self._proof.fit) if self._proof else None

    def to_dict(self) -> dict[str, Any]:
        gain = self.gain and {"value": self.gain.value, "low": self.gain.low, "high": self.gain.high}
        values = {name: getattr(self, name) for name in ("state", "calls", "cost", "prompt", "kinds")}
        return values | {"gain": gain, "drafts": json_rows(self.drafts), "sheet": self.sheet and str(self.sheet)}

    def __repr__(self) -> str:
        if self.state == "dry run":
            price = "at an unknown price" if self.cost is None else f"for about {dollars(self.cost)}"
            return wrap(f"Would make up to {count(self.calls, 'call')}, {price}. Nothing was sent.")
        return improvement_text(self.state, self.kinds, self.drafts, self._proof, self.folder, self.sheet, self.cost)


@takes(Options)
def improve(
    log: Any,
    model: str | None = None,
    out: PathLike = "improved",
    prompt: Any = None,
    judge: str | None = None,
    judge_model: str | None = None,
    api_base: str | None = None,
    rounds: int = 8,
    cost_ratio: float | None = None,
    sheet_size: int = 30,
    max_cost: float | None = None,
    dry_run: bool = False,
    concurrency: int = 8,
    rate_limit: float | None = None,
    **options: Any,
) -> Improvement:
    """Search for a prompt that mends a judge's mistakes, and test it on other labels. Called again, it goes on.

    log: verdicts, with the items' text and the judge's prompt.
    model: the one that rewrites the prompt, as litellm names it. By default, the judge's own.
    out: a folder for the logs, the new prompt, its judge file and the sheets to label.
    prompt: drafts of your own, as files or as a dict of texts by name.
    judge: which of the log's judges to improve. By default, the best.
    judge_model: the judge's model, where the log names none that litellm knows.
    api_base: the server of both models.
    rounds: how many rewrites to try.
    cost_ratio: how many false negatives one false positive is worth. Without it, FPR and FNR weigh the same.
    sheet_size: how many test labels to ask for at a time.
    max_cost, dry_run, concurrency, rate_limit: as for `collect`. The cap is for the whole folder.
    """
    require_whole("rounds", rounds, 0)
    require_whole("sheet_size", sheet_size, 1)
    terms = Terms(concurrency=concurrency, rate_limit=rate_limit, max_cost=max_cost)
    asked = Rivals.from_options(model, None, prompt, api_base, only=True)
    if len(asked.models) > 1:
        raise InputError("`model=` is the one model that rewrites the prompt. Give one.")
    with status("Reading the log, and loading litellm..."):
        shop = Workshop(log, Path(out).expanduser(), options, terms, judge)
        old = shop.old_judge(judge_model, api_base)
        rewriter = _rewriter(old, asked)
        search = Search(old, rewriter, shop.tuning(cost_ratio), shop.desk, shop.folder, shop.run.columns)
        drafts = {name: in_standard_names(text, shop.run.columns) for name, text in asked.prompts.items()}
        grading = shop.desk.estimate(
            shop.new_judge(old, shop.frozen or old.template), shop.run.items, shop.folder / VERDICTS
        )
    if dry_run:
        calls, cost = (0, 0.0) if shop.frozen else search.estimate(len(drafts), rounds)
        total = None if cost is None or grading.cost is None else cost + grading.cost
        return Improvement("dry run", shop.folder, calls + grading.calls, total)

    _make_folder(shop.folder)
    shop.desk.is_closed, shop.desk.set_aside = shop.frozen is not None, grading.cost or 0
    with status("Searching for a better prompt..."):
        search.run(drafts, rounds, shop.options.seed)
    shop.desk.is_closed, shop.desk.set_aside = False, 0
    return _tested(shop, old, search, cost_ratio, sheet_size)


def _tested(shop: Workshop, old: Judge, search: Search, cost_ratio: float | None, sheet_size: int) -> Improvement:
    """The best draft is frozen, grades the whole log, and is held against the old prompt."""
    template = shop.frozen or (search.best.judge.template if search.best else old.template)
    state, proof, sheet = "capped" if search.is_capped else "none found", None, None
    if template != old.template:
        new, state = shop.new_judge(old, template), "capped"
        shop.write_prompt(old, new)
        with suppress(CappedError):
            with status("Grading the log with the new prompt..."):
                shop.desk.ask(new, shop.run.items, shop.folder / VERDICTS)
            proof = shop.proof(new, cost_ratio)
    if proof:
        state = proof.state
        shop.write_judge_file(new, proof)
        sheet = shop.sheet_to_fill(proof, sheet_size) if state == "not proven" else None
    for text in (proof.fit if proof else shop.fit).warnings:
        warn(text)
    return Improvement(
        state=state,
        folder=shop.folder,
        calls=shop.desk.calls,
        cost=shop.desk.cost or None,
        prompt=None if template == old.template else template,
        kinds=dict(Counter(mistake.kind for mistake in search.kinds).most_common()),
        drafts=_table_of(search, template),
        sheet=sheet,
        _proof=proof,
    )


def _rewriter(old: Judge, asked: Rivals) -> Judge:
    model, connection = old.model, old.connection
    if asked.models:
        route = route_to(asked.models[0], api_base=asked.api_base)
        model, connection = route.model, route.connection
    return Judge(f"{model} / rewriter", model, "rewriter", "{request}", {}, structured=False, connection=connection)


def _table_of(search: Search, chosen: str) -> pd.DataFrame:
    rows: Sequence[tuple[Any, ...]] = [
        (draft.origin, None if draft.dropped else len(draft.mistakes), len(draft.scores), draft.dropped, text == chosen)
        for text, draft in search.drafts.items()
    ]
    return pd.DataFrame(rows, columns=["draft", "mistakes", "labels", "dropped", "chosen"]).set_index("draft")


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        raise InputError(
            f"Cannot make the folder {printable(folder)}: {fault.strerror}. Give another `out=`."
        ) from None
