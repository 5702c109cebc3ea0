"""What a log already holds, and so what is still to be asked."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from llm_judge_lsm.basics.words import count, listing, printable, quote
from llm_judge_lsm.errors import InputError

from .log import Record
from .questions.items import Item
from .questions.judge import Judge

FIRST_SHARE = 0.3  # of the repeats, which must agree for an adaptive run to stop


def first_few(repeats: int) -> int:
    return max(2, round(FIRST_SHARE * repeats + 0.01))


@dataclass
class Slots:
    """One judge's repeats on one item."""

    repeats: int
    stop_after: int | None
    settled: dict[int, str | None] = field(default_factory=dict)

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
        self._settled: dict[tuple[str, str], dict[int, str | None]] = {}
        refused, self._parsed_any = [], False
        for record in records:
            if record["kind"] == "judge":
                self.judges[record["judge"]] = record
            elif record["kind"] == "item":
                self.items[record["item"]] = Item(record["item"], record["columns"])
            elif "reply" in record:
                self._parsed_any |= record["verdict"] is not None
                self.cost += record.get("cost", 0)
                self.answered[record["judge"]] = max(self.answered.get(record["judge"], 0), record.get("cost", 0))
                self._settled.setdefault((record["item"], record["judge"]), {})[record["repeat"]] = record["verdict"]
            elif record.get("refused") and not retry_refused:
                refused.append((record["item"], record["judge"], record["repeat"]))
        for item, judge, repeat in refused:
            if judge in self.answered:  # else the fault was the judge's set-up, not the item
                self._settled.setdefault((item, judge), {}).setdefault(repeat, None)

    def slots(self, item: Item, judge: Judge, repeats: int) -> Slots:
        settled = self._settled.get((item.name, judge.name), {})
        return Slots(repeats * max(1, len(judge.pair)), self.judges[judge.name]["stop_after"], dict(settled))

    def admit(self, judges: Sequence[Judge], items: Sequence[Item], stop_after: int | None) -> list[Record]:
        """The records that introduce what is new. Whatever changed since it was judged is refused."""
        used = {name for judge in judges for name in judge.placeholders}
        used |= {name for old in self.judges.values() for name in old["placeholders"]}
        return [*self._admit_judges(judges, stop_after), *self._admit_items(items, used)]

    def _admit_judges(self, judges: Sequence[Judge], stop_after: int | None) -> Iterator[Record]:
        others = [old for old in self.judges.values() if old["classes"] != list(judges[0].classes)]
        free = (
            () if self._parsed_any else ("classes", "scale")
        )  # they were forgotten, and the replies can be read again
        if others and not free:
            raise InputError(f"{printable(self.path)} has the classes {listing(others[0]['classes'])}. Use a new log.")
        for judge in judges:
            old = self.judges.get(judge.name) if judge.name in self.answered else None
            if old and (
                changed := [
                    name
                    for name, value in ({"pair": None} | judge.record()).items()
                    if old.get(name) != value and name not in free
                ]
            ):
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
            if record != self.judges.get(judge.name):
                self.judges[judge.name] = record
                yield record

    def _admit_items(self, items: Sequence[Item], used: set[str]) -> Iterator[Record]:
        judged = {item for item, _ in self._settled}
        shown = sorted(used & {name for judge in self.answered for name in self.judges[judge]["placeholders"]})
        changed = [
            item.name
            for item in items
            if item.name in judged and item.fields(shown) != self.items.get(item.name, item).fields(shown)
        ]
        if changed:
            raise InputError(
                f"The text of {count(len(changed), 'item')} changed since {printable(self.path)} was begun: "
                f"{listing(changed, 3)}. Old and new verdicts must not mix. Give them new ids, or use a new log."
            )
        for item in items:
            if item != self.items.get(item.name):
                yield {"kind": "item", "item": item.name, "columns": item.columns}
