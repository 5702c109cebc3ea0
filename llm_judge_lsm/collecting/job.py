"""One run of `collect`, from what the log lacks to the calls that fill it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from llm_judge_lsm.core.progress import progress_bar
from llm_judge_lsm.core.words import bullets, count, dollars, listing
from llm_judge_lsm.errors import InputError

from . import log
from .calls.caller import Caller
from .calls.faults import Secrets
from .calls.parameters import require_distinct, silent_cuts
from .calls.pricing import prompt_tokens
from .calls.runner import Runner, Task
from .calls.throttle import Budget, Pace
from .calls.watch import Watch
from .ledger import Ledger, first_few
from .questions.items import Item
from .questions.judge import Judge
from .receipt import Collection
from .terms import Terms

MOST_NAMED = 12


class Job:
    def __init__(self, items: Sequence[Item], judges: Sequence[Judge], path: Path, terms: Terms) -> None:
        self.items, self.path, self.terms = items, path, terms
        self.ledger = Ledger(path, log.stored(path), terms.retry_refused)
        self.introductions = self.ledger.admit(judges, items, first_few(terms.repeats) if terms.adaptive else None)
        secrets = Secrets(judges)
        self.callers = [Caller(judge, secrets) for judge in judges]
        require_distinct([(caller.judge, caller.model) for caller in self.callers])
        if terms.max_cost and (unpriced := {own.judge.model for own in self.callers if own.pricing.input is None}):
            raise InputError(
                f"`max_cost=` needs prices, and that of {listing(sorted(unpriced))} is unknown. Give the judges "
                '"input_cost_per_token" and "output_cost_per_token", in dollars, in a judges file.'
            )
        self.expected = self._estimated()

    def doubts(self) -> Iterator[str]:
        for caller in self.callers:
            lengths = (prompt_tokens(caller.judge.messages(item)) for item in self._items_of(caller.judge))
            yield from silent_cuts(caller.judge, caller.model, lengths)
        cold = [
            own.judge.name for own in self.callers if own.judge.called and own.judge.parameters.get("temperature") == 0
        ]
        if cold and self.terms.repeats > 1:
            yield (
                f"At temperature 0 the repeats of {listing(cold)} will mostly agree, and add little. `temperature=1` "
                "adds a rival whose repeats show what it is unsure of."
            )

    async def run(self, writer: log.Writer) -> Collection:
        ledger, terms, outcome = self.ledger, self.terms, Collection(self.path)
        outcome._follows = any(item.id is not None for item in self.items[:1])
        outcome._criteria = tuple(dict.fromkeys(item.columns.get("criterion", "") for item in self.items))
        outcome._of_categories = any(own.judge.scale == "nominal" and not own.judge.pair for own in self.callers)
        writer.write(*self.introductions)
        budget, watch = Budget(terms.max_cost, ledger.cost, ledger.answered), None if terms.keep_going else Watch()
        runner = Runner(writer, outcome, budget, Pace(terms.rate_limit), ledger.answered, watch)
        with progress_bar("Collecting", self.expected.verdicts, delay=0) as bar:
            await runner.run(self._tasks(), terms.concurrency, bar)
        if outcome.capped:
            outcome.lacking = self.expected.verdicts - outcome.verdicts - outcome.unreadable - outcome.refused
        return outcome

    def _items_of(self, judge: Judge) -> Iterator[Item]:
        return (item for item in self.items if judge.is_for(item))

    def _tasks(self) -> Iterator[Task]:
        pairs = ((item, own) for item in self.items for own in self.callers if own.judge.is_for(item))
        every = ((item, own, self.ledger.slots(item, own.judge, self.terms.repeats)) for item, own in pairs)
        return (task for task in every if task[2].lacking())

    def _estimated(self) -> Collection:
        total, by_judge, costs = Collection(self.path, dry_run=True), Counter[str](), defaultdict[str, float](float)
        for item, caller, slots in self._tasks():
            judge = caller.judge
            by_order = Counter(judge.order(repeat) for repeat in range(slots.repeats) if repeat not in slots.settled)
            verdicts, calls = by_order.total(), sum(math.ceil(own / caller.most_choices) for own in by_order.values())
            each = caller.pricing.estimate(judge.messages(item), verdicts / calls)
            cost = (
                verdicts * usual if (usual := self.ledger.usual_cost(judge)) else None if each is None else each * calls
            )
            total.verdicts, total.calls = total.verdicts + verdicts, total.calls + calls
            total.cost = None if cost is None or total.cost is None else total.cost + cost
            by_judge[judge.name] += 1
            costs[judge.name] += cost or 0
        lines = [
            self._line(own, by_judge[own.judge.name], costs[own.judge.name])
            for own in self.callers
            if by_judge[own.judge.name]
        ]
        more = [f"and {len(lines) - MOST_NAMED:,} more"] * (len(lines) > MOST_NAMED)
        total._about = bullets("Judges:", lines[:MOST_NAMED] + more)
        return total

    def _line(self, caller: Caller, items: int, cost: float) -> str:
        guessed = caller.pricing.thinking and not (caller.judge.reply_tokens or self.ledger.usual_cost(caller.judge))
        thinking = f" (at a guess, it thinks for {caller.pricing.thinking:,} tokens a reply)" if guessed else ""
        price = "price unknown" if caller.pricing.input is None and not cost else dollars(cost)
        return f"{caller.judge.name}: {count(items, 'item')}, {price}{thinking}"
