"""One run of `collect`: what its log already holds, what is still to be asked, and what that will cost."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from llm_judge_lsm.answers import Category
from llm_judge_lsm.core.cells import as_number, is_blank, spelling
from llm_judge_lsm.core.progress import progress_bar
from llm_judge_lsm.core.require import require_positive, require_whole
from llm_judge_lsm.core.words import bullets, count, dollars, listing, printable, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.content import in_unix_lines

from . import log
from .caller import Caller
from .judge import LOGGED_IF_SET, REPLY_LIMITS, Item, Judge
from .judge_file import Composition
from .log import Record
from .logged_run import CONTEXT_COLUMNS, REBUILT
from .pricing import Budget, add_costs, prompt_tokens
from .providers import Secrets, require_distinct_requests, truncation_warnings
from .receipt import Collection
from .replies import GENERATION
from .runner import Runner, Slots, Task, first_few

MOST_JUDGES_LISTED = 12


@dataclass(frozen=True)
class Terms:
    """How much a run may ask, how fast, and for how much."""

    repeats: int = 5
    adaptive: bool = False
    concurrency: int = 8
    rate_limit: float | None = None
    max_cost: float | None = None
    dry_run: bool = False
    retry_refused: bool = False
    keep_going: bool = False

    def __post_init__(self) -> None:
        require_whole("repeats", self.repeats, 1)
        require_whole("concurrency", self.concurrency, 1)
        require_positive(rate_limit=self.rate_limit, max_cost=self.max_cost)


class Job:
    def __init__(self, items: Sequence[Item], judges: Sequence[Judge], path: Path, terms: Terms) -> None:
        self._judges = judges
        self._path = path
        self._composition = Composition.of(judges[0].part_of) if judges[0].part_of else None
        self._repeats_asked = terms.repeats
        self._terms = terms = replace(terms, repeats=1, adaptive=False) if self._composition else terms
        self._ledger = Ledger(path, log.stored_records(path), terms.retry_refused)
        self._items = [self._ledger.as_begun(item) for item in items]
        self._respaced = [
            item.name for item, begun in zip(items, self._items, strict=True) if _asks_otherwise(item, begun, judges)
        ]
        stop_after = first_few(terms.repeats) if terms.adaptive else None
        self._introductions = self._ledger.admit(judges, self._items, stop_after)
        secrets = Secrets(judges)
        self._callers = [Caller(judge, secrets) for judge in judges]
        if not self._composition:
            require_distinct_requests([(caller.judge, caller.model) for caller in self._callers])
        if terms.max_cost:
            self._require_prices()
        self.estimate = self._estimate()

    def doubts(self) -> Iterator[str]:
        for caller in self._callers:
            judge = caller.judge
            lengths = (prompt_tokens(judge.messages(item)) for item in self._items if judge.is_for(item))
            yield from truncation_warnings(judge, caller.model, lengths)
        if self._respaced:
            yield (
                f"{printable(self._path)} was begun with other spaces, line ends, numbers or layout in "
                f"{count(len(self._respaced), 'item')}: {listing(self._respaced, 3)}. Its text is asked about again, "
                "so that verdicts do not mix. For the text as it is now, use a new log."
            )
        if self._composition and self._repeats_asked not in (1, Terms.repeats):
            yield "A judge file gives one verdict on each item, so `repeats=` was left aside."
        cold = [judge.name for judge in self._judges if judge.called and judge.parameters.get("temperature") == 0]
        if cold and self._terms.repeats > 1:
            yield (
                f"At temperature 0 the repeats of {listing(cold)} will mostly agree, and add little. `temperature=1` "
                "adds a rival whose repeats show what it is unsure of."
            )

    async def run(self, writer: log.Writer) -> Collection:
        terms = self._terms
        receipt = Collection(
            self._path,
            _follows=any(item.id is not None for item in self._items),
            _criteria=tuple(dict.fromkeys(item.columns.get("criterion", "") for item in self._items)),
            _of_categories=any(isinstance(judge.kind, Category) and not judge.pair for judge in self._judges),
        )
        writer.write(*self._introductions)
        budget = Budget(terms.max_cost, self._ledger.cost, self._ledger.dearest_reply)
        runner = Runner(writer, receipt, budget, terms.rate_limit, self._ledger.judges_that_replied, terms.keep_going)
        with progress_bar("Collecting", self.estimate.verdicts, delay=0) as bar:
            await runner.run(self._in_stages() if self._composition else self._tasks(), terms.concurrency, bar)
        if receipt.capped:
            receipt.lacking = self.estimate.verdicts - receipt.verdicts - receipt.unreadable - receipt.refused
        return receipt

    def _require_prices(self) -> None:
        if unpriced := {caller.judge.model for caller in self._callers if not caller.pricing.is_known}:
            raise InputError(
                f"`max_cost=` needs prices, and that of {listing(sorted(unpriced))} is unknown. Give the judges "
                '"input_cost_per_token" and "output_cost_per_token", in dollars, in a judges file.'
            )

    def _tasks(self) -> Iterator[Task]:
        """For a judge file, all that may turn out to be needed."""
        for item in self._items:
            if self._composition:
                yield from self._stages(item, self._composition, at_most=True)
                continue
            for caller in self._callers:
                if not caller.judge.is_for(item):
                    continue
                slots = self._ledger.slots(item, caller.judge, self._terms.repeats)
                if slots.lacking():
                    yield Task(item, caller, slots)

    def _in_stages(self) -> Iterator[Task]:
        """Each item is seen through before the next. Else a cap would leave out just those that were in doubt."""
        assert self._composition
        for item in self._items:
            stages = self._stages(item, self._composition, at_most=False)
            if first := next(stages, None):
                yield first._replace(then=stages)

    def _stages(self, item: Item, composition: Composition, at_most: bool) -> Iterator[Task]:
        """The judges that the verdicts so far call for. A repeat is one of a pair's orders."""
        said = defaultdict[int, list[int | None]](list)  # by repeat
        for stage, caller in enumerate(self._callers):
            slots = self._ledger.slots(item, caller.judge, 1)
            repeats = range(slots.repeats)
            asks_on = [repeat for repeat in repeats if composition.asking.asks_on(said[repeat])]
            due = [repeat for repeat in asks_on if at_most or len(said[repeat]) == stage]
            slots.settled |= {repeat: None for repeat in repeats if repeat not in due}
            if slots.lacking():
                yield Task(item, caller, slots)
            for repeat in due:
                if repeat in slots.settled and len(said[repeat]) == stage:
                    said[repeat].append(composition.code(slots.settled[repeat]))

    def _estimate(self) -> Collection:
        total = Collection(self._path, dry_run=True)
        items_by_judge = Counter[Caller]()
        cost_by_judge = defaultdict[Caller, float](float)
        for item, caller, slots, _ in self._tasks():
            by_order = Counter(map(caller.judge.order, slots.unsettled()))
            verdicts = by_order.total()
            calls = sum(math.ceil(repeats / caller.most_choices) for repeats in by_order.values())
            cost = self._expected_cost(item, caller, verdicts, calls)
            total.verdicts += verdicts
            total.calls += calls
            total.cost = add_costs(total.cost, cost)
            items_by_judge[caller] += 1
            cost_by_judge[caller] += cost or 0
        asked = [caller for caller in self._callers if items_by_judge[caller]]
        lines = [self._describe(caller, items_by_judge[caller], cost_by_judge[caller]) for caller in asked]
        if len(lines) > MOST_JUDGES_LISTED:
            lines = [*lines[:MOST_JUDGES_LISTED], f"and {len(lines) - MOST_JUDGES_LISTED:,} more"]
        total._about = bullets("Judges:", lines)
        return total

    def _expected_cost(self, item: Item, caller: Caller, verdicts: int, calls: int) -> float | None:
        """The likely cost, from what the judge's replies have cost in this log, or else from its prices."""
        if per_reply := self._ledger.mean_cost(caller.judge):
            return verdicts * per_reply
        per_call = caller.pricing.estimate(caller.judge.messages(item), verdicts / calls)
        return None if per_call is None else per_call * calls

    def _describe(self, caller: Caller, items: int, cost: float) -> str:
        judge = caller.judge
        price = dollars(cost) if cost or caller.pricing.is_known else "price unknown"
        line = f"{judge.name}: {count(items, 'item')}, {price}"
        has_past_replies = judge.reply_tokens or self._ledger.mean_cost(judge)
        if caller.pricing.thinking_tokens and not has_past_replies:
            line += f" (at a guess, it thinks for {caller.pricing.thinking_tokens:,} tokens a reply)"
        return line


@dataclass
class _Spending:
    dollars: float = 0.0
    replies: int = 0


class Ledger:
    """What a log already holds. It refuses whatever would mix new verdicts with old ones of another meaning."""

    def __init__(self, path: Path, records: Iterable[Record], retry_refused: bool) -> None:
        self.cost = 0.0
        self.dearest_reply: dict[str, float] = {}  # in dollars, by judge
        self._path = path
        self._judges: dict[str, Record] = {}
        self._items: dict[str, Item] = {}
        self._spending = defaultdict[str, _Spending](_Spending)  # by judge
        self._settled: dict[tuple[str, str], dict[int, str | None]] = {}  # by item and judge: each repeat's verdict
        self._unreadable = defaultdict[str, list[tuple[str, int]]](list)  # by judge: the item and the repeat
        self._judges_with_verdicts: set[str] = set()
        refusals = []
        for record in records:
            if record["kind"] == "judge":
                self._enter_judge(record)
            elif record["kind"] == "item":
                self._items[record["item"]] = Item.from_record(record)
            elif "reply" in record or "latency" in record:
                self._enter_reply(record)
            if record.get("refused") and not retry_refused:
                refusals.append((record["item"], record["judge"], record["repeat"]))
        for item, judge, repeat in refusals:
            if judge in self.judges_that_replied:  # else the fault was the judge's set-up, not the item
                self._settled.setdefault((item, judge), {}).setdefault(repeat, None)

    @property
    def judges_that_replied(self) -> Iterable[str]:
        return self.dearest_reply.keys()

    def mean_cost(self, judge: Judge) -> float | None:
        """The mean cost of one of the judge's replies."""
        spending = self._spending[judge.name]
        return spending.dollars / spending.replies if spending.dollars else None

    def slots(self, item: Item, judge: Judge, repeats: int) -> Slots:
        orders = 2 if judge.pair else 1
        settled = self._settled.get((item.name, judge.name), {})
        return Slots(repeats * orders, self._judges[judge.name]["stop_after"], dict(settled))

    def as_begun(self, item: Item) -> Item:
        """The item, with the log's own texts where they are tidied ones, such as earlier releases sent."""
        old = self._items.get(item.name)
        if old is None or not any((item.name, judge) in self._settled for judge in self._judges):
            return item
        logged = {name: old.columns.get(name, "") for name in item.columns}
        tidied = {name: logged[name] for name, text in item.columns.items() if _was_tidied(text, logged[name])}
        if not tidied and item.is_spelt_out == old.is_spelt_out:
            return item
        columns = {name: text for name, text in (item.columns | tidied).items() if text}
        requests = dict(item.requests)
        same_context = all(columns.get(name) == old.columns.get(name) for name in CONTEXT_COLUMNS)
        if same_context and REBUILT in requests:
            requests[REBUILT] = old.requests.get(REBUILT, requests[REBUILT])
        return replace(item, columns=columns, requests=requests, is_spelt_out=old.is_spelt_out)

    def admit(self, judges: Sequence[Judge], items: Sequence[Item], stop_after: int | None) -> list[Record]:
        """The records that introduce what is new. Whatever changed since it was judged is refused."""
        placeholders = {name for judge in judges for name in judge.placeholders}
        placeholders |= {name for logged in self._judges.values() for name in logged["placeholders"]}
        self._require_same_classes(judges[0].classes)
        self._require_same_composition(judges[0])
        introductions = []
        for judge in judges:
            self._require_unchanged_judge(judge)
            record = self._record_of(judge, stop_after)
            if record != self._judges.get(judge.name):
                self._enter_judge(record)
                introductions.append(record)
        self._require_unchanged_items(items, placeholders)
        return introductions + [item.record() for item in items if item != self._items.get(item.name)]

    def _enter_judge(self, record: Record) -> None:
        """A judge that was mended is asked again where it gave no verdict."""
        judge = record["judge"]
        if log.changes_the_request(self._judges.get(judge), record):
            self._spending.pop(judge, None)
            for item, repeat in self._unreadable.pop(judge, ()):
                if self._settled[item, judge].get(repeat) is None:
                    self._settled[item, judge].pop(repeat, None)
        self._judges[judge] = record

    def _enter_reply(self, record: Record) -> None:
        judge = record["judge"]
        cost = record.get("cost", 0)
        self.cost += cost
        self.dearest_reply[judge] = max(self.dearest_reply.get(judge, 0), cost)
        if "reply" not in record:  # it was refused, or cut off by the cap
            return
        self._spending[judge].dollars += cost
        self._spending[judge].replies += 1
        self._settled.setdefault((record["item"], judge), {})[record["repeat"]] = record["verdict"]
        if record["verdict"] is None:
            self._unreadable[judge].append((record["item"], record["repeat"]))
        else:
            self._judges_with_verdicts.add(judge)

    def _record_of(self, judge: Judge, stop_after: int | None) -> Record:
        """An adaptive run goes on by the rule that it began with."""
        if stop_after and judge.name in self.judges_that_replied and judge.name in self._judges:
            stop_after = self._judges[judge.name]["stop_after"]
            if not stop_after:
                raise InputError(f"{printable(self._path)} was begun without `adaptive=True`. Go on without it.")
        if stop_after and judge.pair:
            raise InputError(
                "Pairs are asked as often in each order, so no repeat is skipped. Leave out `adaptive=True`."
            )
        return {
            "kind": "judge",
            "judge": judge.name,
            **judge.record(),
            "placeholders": judge.placeholders,
            "stop_after": stop_after,
            "parser": GENERATION,
            **({"part_of": judge.part_of} if judge.part_of else {}),
        }

    def _require_same_classes(self, classes: Sequence[str]) -> None:
        if not self._judges_with_verdicts:  # the classes may have been forgotten, and the replies can be read again
            return
        for logged in self._judges.values():
            if logged["classes"] != list(classes):
                raise InputError(
                    f"{printable(self._path)} has the classes {listing(logged['classes'])}. Use a new log."
                )

    def _require_same_composition(self, judge: Judge) -> None:
        """A judge file may get a new calibration. Its verdicts may have other classes than its judges."""
        new = judge.part_of or {"classes": judge.classes}
        for name in self._judges_with_verdicts & self._judges.keys():
            old = self._judges[name].get("part_of") or self._judges[name]
            if sorted(old["classes"]) != sorted(new["classes"]):
                raise InputError(f"{printable(self._path)} has the classes {listing(old['classes'])}. Use a new log.")
            is_namesake = judge.part_of and old.get("name", name) == new["name"]
            if is_namesake and old.get("columns", {}).get("prompt") != new["columns"]["prompt"]:
                raise InputError(
                    f"The judge {quote(new['name'])} changed since {printable(self._path)} was begun, and old and new "
                    'verdicts must not mix. Give its file a new "name", or use a new log.'
                )

    def _require_unchanged_judge(self, judge: Judge) -> None:
        """More room for a reply is allowed, as it does not change the replies that were complete."""
        if judge.name not in self._judges_with_verdicts:
            return
        old = self._judges[judge.name]
        new = judge.record()
        for limit in old["parameters"].keys() & REPLY_LIMITS:
            if new["parameters"].get(limit, 0) > old["parameters"][limit]:
                new["parameters"][limit] = old["parameters"][limit]
        if changed := [name for name in dict.fromkeys([*new, *LOGGED_IF_SET]) if old.get(name) != new.get(name)]:
            raise InputError(
                f"The prompt or settings of {quote(judge.name)} changed since {printable(self._path)} was begun "
                f"({', '.join(changed)}), and old and new verdicts must not mix. Give the prompt a new name, "
                "which makes it a new judge, or use a new log."
            )

    def _require_unchanged_items(self, items: Sequence[Item], placeholders: set[str]) -> None:
        judged = {item for item, _ in self._settled}
        shown = {name for judge in self.judges_that_replied for name in self._judges[judge]["placeholders"]}
        columns = sorted(placeholders & shown)
        changed = [
            item.name
            for item in items
            if item.name in judged and _text_differs(item, self._items.get(item.name, item), columns)
        ]
        if changed:
            raise InputError(
                f"The text of {count(len(changed), 'item')} changed since {printable(self._path)} was begun: "
                f"{listing(changed, 3)}. Old and new verdicts must not mix. Give them new ids, or use a new log."
            )


def _was_tidied(text: str, logged: str) -> bool:
    """Whether the logged text is this one but for outer spaces and line ends, or after it was read as a number."""
    if text == logged:
        return False
    plain, plain_logged = (in_unix_lines(version).strip() for version in (text, logged))
    as_a_number = "" if is_blank(text) else spelling(text) if as_number(text) is not None else None
    return plain == plain_logged or logged == as_a_number


def _asks_otherwise(item: Item, begun: Item, judges: Sequence[Judge]) -> bool:
    return begun is not item and any(
        judge.messages(item) != judge.messages(begun) for judge in judges if judge.is_for(item)
    )


def _text_differs(new: Item, old: Item, columns: list[str]) -> bool:
    if new.id is not None:  # it came from a log, whose requests hold these texts without any placeholder
        columns = [*columns, "input", "output", "output_a", "output_b"]
    if new.fields(columns) != old.fields(columns):
        return True
    return any(new.requests[prompt] != old.requests[prompt] for prompt in new.requests.keys() & old.requests.keys())
