"""What a log already holds, and so what is still to be asked."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from llm_judge_lsm.core.words import count, listing, printable, quote
from llm_judge_lsm.errors import InputError

from .log import Record, asks_otherwise
from .questions.items import Item
from .questions.judge import KEPT_IF_SET, LIMITS, Judge
from .replies import GENERATION

FIRST_SHARE = 0.3  # of the repeats, which must agree for an adaptive run to stop


def first_few(repeats: int) -> int:
    return max(2, round(FIRST_SHARE * repeats + 0.01))


@dataclass
class Slots:
    """One judge's repeats on one item."""

    repeats: int
    stop_after: int | None
    settled: dict[int, str | None] = field(default_factory=dict)

    @property
    def open(self) -> int:
        return self.repeats - sum(repeat < self.repeats for repeat in self.settled)

    def lacking(self) -> list[int]:
        """The repeats to ask for next."""
        open_slots = [repeat for repeat in range(self.repeats) if repeat not in self.settled]
        if self.stop_after is None:
            return open_slots
        first = [verdict for _, verdict in sorted(self.settled.items()) if verdict is not None][: self.stop_after]
        return open_slots if len(set(first)) > 1 else open_slots[: self.stop_after - len(first)]


class Ledger:
    def __init__(self, path: Path, records: Iterable[Record], retry_refused: bool = False) -> None:
        self.path, self.cost = path, 0.0
        self.judges: dict[str, Record] = {}
        self.items: dict[str, Item] = {}
        self.answered: dict[str, float] = {}  # the judges that have replied, and the most that a reply cost
        self._paid = defaultdict[str, list[float]](lambda: [0.0, 0])  # by judge: dollars, and for how many replies
        self._settled: dict[tuple[str, str], dict[int, str | None]] = {}
        self._unread = defaultdict[str, list[tuple[str, int]]](list)
        self._read = set[str]()  # the judges that have given a verdict
        refused = []
        for record in records:
            if record["kind"] == "judge":
                self._define(record)
            elif record["kind"] == "item":
                self.items[record["item"]] = Item.of(record)
            elif "reply" in record or "latency" in record:
                self._enter(record)
            if record.get("refused") and not retry_refused:
                refused.append((record["item"], record["judge"], record["repeat"]))
        for item, judge, repeat in refused:
            if judge in self.answered:  # else the fault was the judge's set-up, not the item
                self._settled.setdefault((item, judge), {}).setdefault(repeat, None)

    def usual_cost(self, judge: Judge) -> float | None:
        dollars, replies = self._paid[judge.name]
        return dollars / replies if dollars else None

    def slots(self, item: Item, judge: Judge, repeats: int) -> Slots:
        settled = self._settled.get((item.name, judge.name), {})
        return Slots(repeats * max(1, len(judge.pair)), self.judges[judge.name]["stop_after"], dict(settled))

    def admit(self, judges: Sequence[Judge], items: Sequence[Item], stop_after: int | None) -> list[Record]:
        """The records that introduce what is new. Whatever changed since it was judged is refused."""
        used = {name for judge in judges for name in judge.placeholders}
        used |= {name for old in self.judges.values() for name in old["placeholders"]}
        return [*self._admit_judges(judges, stop_after), *self._admit_items(items, used)]

    def _enter(self, record: Record) -> None:
        item, judge, cost = record["item"], record["judge"], record.get("cost", 0)
        self.cost += cost
        self.answered[judge] = max(self.answered.get(judge, 0), cost)
        if "reply" in record:
            self._paid[judge] = [self._paid[judge][0] + cost, self._paid[judge][1] + 1]
            self._settled.setdefault((item, judge), {})[record["repeat"]] = record["verdict"]
            if record["verdict"] is None:
                self._unread[judge].append((item, record["repeat"]))
            else:
                self._read.add(judge)

    def _define(self, record: Record) -> None:
        """A judge that was mended is asked again where it gave no verdict."""
        judge = record["judge"]
        if asks_otherwise(self.judges.get(judge), record):
            self._paid.pop(judge, None)
            for item, repeat in self._unread.pop(judge, ()):
                if self._settled[item, judge].get(repeat) is None:
                    self._settled[item, judge].pop(repeat, None)
        self.judges[judge] = record

    def _changes(self, judge: Judge) -> list[str]:
        """Those that would mix two judges. More room for a reply does not change the ones that were complete."""
        if judge.name not in self._read:
            return []
        old, new = self.judges[judge.name], judge.record()
        for name in old["parameters"].keys() & LIMITS:
            if new["parameters"].get(name, 0) > old["parameters"][name]:
                new["parameters"][name] = old["parameters"][name]
        return [name for name in dict.fromkeys([*new, *KEPT_IF_SET]) if old.get(name) != new.get(name)]

    def _admit_judges(self, judges: Sequence[Judge], stop_after: int | None) -> Iterator[Record]:
        others = [old for old in self.judges.values() if old["classes"] != list(judges[0].classes)]
        if others and self._read:  # else they were forgotten, and the replies can be read again
            raise InputError(f"{printable(self.path)} has the classes {listing(others[0]['classes'])}. Use a new log.")
        for judge in judges:
            old = self.judges.get(judge.name) if judge.name in self.answered else None
            if changed := self._changes(judge):
                raise InputError(
                    f"The prompt or settings of {quote(judge.name)} changed since {printable(self.path)} was begun "
                    f"({', '.join(changed)}), and old and new verdicts must not mix. Give the prompt a new name, "
                    "which makes it a new judge, or use a new log."
                )
            if old and stop_after and not old["stop_after"]:
                raise InputError(f"{printable(self.path)} was begun without `adaptive=True`. Go on without it.")
            record = {"kind": "judge", "judge": judge.name, **judge.record(), "placeholders": judge.placeholders}
            if stop_after and judge.pair:
                raise InputError(
                    "Pairs are asked as often in each order, so no repeat is skipped. Leave out `adaptive=True`."
                )
            record["stop_after"] = old["stop_after"] if old and stop_after else stop_after
            record["parser"] = GENERATION
            if record != self.judges.get(judge.name):
                self._define(record)
                yield record

    def _admit_items(self, items: Sequence[Item], used: set[str]) -> Iterator[Record]:
        judged = {item for item, _ in self._settled}
        shown = sorted(used & {name for judge in self.answered for name in self.judges[judge]["placeholders"]})
        changed = [
            item.name
            for item in items
            if item.name in judged and _differs(item, self.items.get(item.name, item), shown)
        ]
        if changed:
            raise InputError(
                f"The text of {count(len(changed), 'item')} changed since {printable(self.path)} was begun: "
                f"{listing(changed, 3)}. Old and new verdicts must not mix. Give them new ids, or use a new log."
            )
        for item in items:
            if item != self.items.get(item.name):
                yield item.record()


def _differs(new: Item, old: Item, shown: list[str]) -> bool:
    shown = shown if new.id is None else [*shown, "input", "output", "output_a", "output_b"]
    requests = (new.requests[prompt] != old.requests[prompt] for prompt in new.requests.keys() & old.requests.keys())
    return new.fields(shown) != old.fields(shown) or any(requests)
