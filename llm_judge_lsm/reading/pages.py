"""Files that hold pages of a platform's API: those of one export are one run, and pages that it lacks are a doubt."""

import json
import re
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from llm_judge_lsm.core.cells import as_number, natural_order
from llm_judge_lsm.core.doubts import Doubt
from llm_judge_lsm.core.words import count, listing, printable
from llm_judge_lsm.errors import InputError

from .files.source import Source
from .harness.logged_values import USE_AS_IT_IS

LISTS = ("data", "events", "runs", "items", "traces")  # under which a page has its records
CURSORS = ("cursor", "next", "nextcursor", "nextpagetoken")
OPENS_LIKE_A_PAGE = re.compile(
    rb'\s*\[?\s*\{\s*"(%b|meta|cursors?|next_\w+|has_more|first_id|object|schema)"' % "|".join(LISTS).encode()
)
NEVER_PAGES = (".csv", ".tsv", ".parquet", ".xlsx", ".eval")


def with_pages_joined(runs: dict[str, Any]) -> dict[str, Any]:
    """The runs with one `Source` for each export, under the name of its first file."""
    joined = dict(runs)
    for export in _exports_among(runs):
        first, *others = export.files
        if others:
            joined[first] = _JoinedPages(export)
        for name in others:
            del joined[name]
        if lack := export.lack():
            joined[first].warnings.append(
                Doubt(
                    f"{printable(joined[first].path)} is only part of an export: {lack}. Export the rest, down to the "
                    f"last page even if that is empty, and give all pages together. {USE_AS_IT_IS}"
                )
            )
    return joined


@dataclass(frozen=True)
class _Page:
    listed_under: str
    records: list[dict[str, Any]]
    number: int | None  # where pages are numbered, and not linked by cursors
    total_pages: int
    total_records: int
    points_on: bool  # to a further page

    @classmethod
    def of(cls, document: Any) -> Self | None:
        if not isinstance(document, dict):
            return None
        name = next((name for name in LISTS if isinstance(document.get(name), list)), None)
        if name is None or not all(isinstance(record, dict) for record in document[name]):
            return None
        records = document[name]
        marks = _paging_marks(document)
        is_marked = bool(marks.keys() & {*CURSORS, "hasmore", "page", "limit", "cursors"})
        if records and not is_marked and "_xact_id" not in records[0]:  # Braintrust marks its last page with nothing
            return None
        number, pages, total = (_whole_number(marks.get(key)) for key in ("page", "totalpages", "totalitems"))
        points_on = bool(marks.get("hasmore", any(marks.get(key) for key in CURSORS)))
        return cls(name, records, number or None, pages, total, points_on)

    @property
    def experiments(self) -> set[str]:
        key = "session_id" if self.listed_under == "runs" else "experiment_id"
        return {str(record[key]) for record in self.records if record.get(key)}

    @property
    def traces(self) -> set[str]:
        """Braintrust's, by which it measures the size of a page."""
        return {str(record["root_span_id"]) for record in self.records if "root_span_id" in record}


@dataclass
class _Export:
    files: dict[str, Source] = field(default_factory=dict)
    pages: list[_Page] = field(default_factory=list)

    @property
    def numbers(self) -> set[int]:
        return {page.number for page in self.pages if page.number}

    @property
    def total_pages(self) -> int:
        """The greatest that a page states, as a project may grow while it is exported."""
        return max(page.total_pages for page in self.pages)

    @property
    def experiments(self) -> set[str]:
        return {name for page in self.pages for name in page.experiments}

    @property
    def has_last_page(self) -> bool:
        return not all(page.points_on for page in self.pages)

    @property
    def style(self) -> tuple[str, bool]:
        return self.pages[0].listed_under, bool(self.numbers)

    def goes_on_in(self, later: "_Export", ends_once: bool) -> bool:
        """With `ends_once`, only one of all the files has a last page, so their order does not matter."""
        if self.experiments and later.experiments and self.experiments.isdisjoint(later.experiments):
            return False
        if self.numbers:
            is_in_range = not self.total_pages or min(later.numbers) <= self.total_pages
            return is_in_range and self.numbers.isdisjoint(later.numbers)
        return ends_once or not self.has_last_page

    def lack(self) -> str | None:
        """What shows that pages are missing, if anything does."""
        if not self.numbers:
            if self.has_last_page or self._ends_in_a_short_page():
                return None
            return "each page that was given points to a further one"
        total = max(self.total_pages, *self.numbers)
        records = sum(len(page.records) for page in self.pages)
        has_every_record = 0 < max(page.total_records for page in self.pages) <= records
        if len(self.numbers) == total or (has_every_record and len(self.pages) == 1):  # merged under one page's marks
            return None
        if len(self.numbers) == 1:
            return f"it is page {min(self.numbers):,} of {total:,}"
        return f"{len(self.numbers):,} of its {total:,} pages were given"

    def _ends_in_a_short_page(self) -> bool:
        """Braintrust gives a cursor with every page that is not empty, and a loop may drop the one that has none."""
        shortest, *others = sorted(self.pages, key=lambda page: len(page.traces))
        if not others or len(shortest.traces) >= len(others[0].traces):
            return False
        return all(len(shortest.records) < len(page.records) for page in others) and _are_full(others)


class _JoinedPages(Source):
    """An export's files, as one page that has all their records."""

    def __init__(self, export: _Export) -> None:
        super().__init__(next(iter(export.files.values())).path)
        self._export = export
        files = f"{count(len(export.files), 'file')} ({listing(export.files, 3)})"
        self.notes.append(f"Joined {files} as the pages of one export.")

    @cached_property
    def content(self) -> bytes:
        pages = self._export.pages
        return json.dumps({pages[0].listed_under: [record for page in pages for record in page.records]}).encode()


def _exports_among(runs: dict[str, Any]) -> list[_Export]:
    """Files go by the order of their names, in which page 2 comes before page 10."""
    by_style: dict[tuple[str, bool], list[_Export]] = {}
    for name in sorted(runs, key=natural_order):
        if pages := _pages_in(runs[name], keep=len(runs) == 1):
            part = _Export({name: runs[name]}, pages)
            by_style.setdefault(part.style, []).append(part)
    exports = []
    for first, *others in by_style.values():
        ends_once = sum(part.has_last_page for part in (first, *others)) == 1
        exports.append(first)
        for part in others:
            if exports[-1].goes_on_in(part, ends_once):
                exports[-1].files |= part.files
                exports[-1].pages += part.pages
            else:
                exports.append(part)
    return exports


def _pages_in(run: Any, keep: bool) -> list[_Page]:
    """Without `keep`, a copy is looked into, so that many large files are not held in memory at once."""
    if not isinstance(run, Source) or run.path.suffix.lower() in NEVER_PAGES:
        return []
    file = run
    if not keep and run.path.is_file():  # a pipe can be read only once
        file = copy(run)
        file.notes, file.warnings = [], []
    try:
        if not OPENS_LIKE_A_PAGE.match(file.head) or _Page.of(file.first_object) is None:
            return []
        pages = [page for page in map(_Page.of, file.objects) if page]
    except InputError:  # reading it will say what is wrong, unless a plugin knows the format
        return []
    return pages if len(pages) == len(file.objects) else []


def _paging_marks(document: dict[str, Any]) -> dict[str, Any]:
    """The page's own fields and those of its "meta" or "cursors", with one spelling for totalPages and total_pages."""
    parts = [part for part in (document, document.get("meta"), document.get("cursors")) if isinstance(part, dict)]
    return {name.replace("_", "").lower(): value for part in parts for name, value in part.items()}


def _whole_number(value: Any) -> int:
    number = as_number(value) if isinstance(value, str | int | float) else None
    return int(number) if number and 0 < number < 10**12 else 0


def _are_full(pages: Iterable[_Page]) -> bool:
    """Whether they have one size, be it in traces or in spans."""
    traces, spans = zip(*((len(page.traces), len(page.records)) for page in pages), strict=True)
    return len(set(traces)) == 1 or len(set(spans)) == 1
