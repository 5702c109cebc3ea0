"""`collect` and its async twin."""

import asyncio
import contextlib
import sys
import threading
from collections.abc import Callable, Coroutine, Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.progress import in_notebook, status
from llm_judge_lsm.core.schema import Columns
from llm_judge_lsm.core.warn import warn
from llm_judge_lsm.core.writing import PathLike

from . import log
from .job import Job, Terms
from .questions import questions_for
from .receipt import Collection
from .rivals import Rivals

T = TypeVar("T")


async def acollect(
    items: Any,
    judges: Any = None,
    *,
    out: PathLike,
    repeats: int = 5,
    model: Any = None,
    temperature: Any = None,
    prompt: Any = None,
    api_base: str | None = None,
    rivals_only: bool = False,
    adaptive: bool = False,
    concurrency: int = 8,
    rate_limit: float | None = None,
    max_cost: float | None = None,
    dry_run: bool = False,
    retry_refused: bool = False,
    keep_going: bool = False,
    columns: Columns | None = None,
    encoding: str | None = None,
    **reading: Any,
) -> Collection:
    """Ask every judge about every item `repeats` times, and append each verdict to the log. Run again, it resumes.

    items: whatever `read` takes, whose judges are then asked again; or a table of items, with an "item" column.
    judges: a TOML file, or a dict like it, as docs/collect.md describes. They take the place of a log's own.
        A judge file, as docs/judge-file.md describes, gives one verdict on each item.
    model, temperature, prompt: one or a list each, which add rivals. A prompt is a file, or a dict of texts by name.
    api_base: the server of those models, or without any, of the log's.
    rivals_only: do not ask the log's own judges.
    adaptive: stop repeating an item once a judge's first verdicts agree.
    concurrency, rate_limit: the most calls at once, and in a minute.
    max_cost: the most that the log may cost, in dollars, over all its runs.
    dry_run: only estimate the calls and their cost.
    retry_refused: ask again about items that a model refused.
    keep_going: do not stop when many replies hold no verdict.
    `columns`, `encoding` and any further options are those of `read`.
    """
    arguments = dict(locals())
    options = {name: value for name, value in arguments.items() if name not in ("items", "judges", "out", "reading")}
    with _open_job(items, judges, out, options | reading) as (job, writer):
        if writer is None:
            return job.estimate
        return await job.run(writer)


def collect(items: Any, judges: Any = None, *, out: PathLike, **options: Any) -> Collection:
    """The same as `acollect`, whose options it takes, for code that is not async. It works in a notebook too."""
    return collect_if(lambda _: True, items, judges, out, options)


def collect_if(
    agreed: Callable[[Collection], bool], items: Any, judges: Any, out: PathLike, options: dict[str, Any]
) -> Collection:
    """Collects only if the estimate is `agreed` to, and else returns the estimate."""
    with _open_job(items, judges, out, dict(options)) as (job, writer):
        if writer is None or not agreed(job.estimate):
            return job.estimate
        return run_in_a_thread(job.run(writer))


@contextlib.contextmanager
def _open_job(
    source: Any, judges: Any, out: PathLike, options: dict[str, Any]
) -> Iterator[tuple[Job, log.Writer | None]]:
    """The job, once its doubts and its estimate are shown, and the locked log. A dry run gets no writer."""
    terms = Terms(**{term.name: options.pop(term.name) for term in fields(Terms) if term.name in options})
    rivals = Rivals.from_options(
        model=options.pop("model", None),
        temperature=options.pop("temperature", None),
        prompt=options.pop("prompt", None),
        api_base=options.pop("api_base", None),
        only=options.pop("rivals_only", False),
    )
    path = Path(out).expanduser()
    with contextlib.nullcontext() if terms.dry_run else log.Writer(path) as writer:
        with status("Reading the items, and loading litellm..."):
            questions = questions_for(source, judges, rivals, ReadOptions.of(options), path)
            job = Job(questions.items, questions.judges, path, terms)
        for doubt in (*questions.doubts, *job.doubts()):
            warn(doubt)
        if writer and job.estimate.calls:
            print(job.estimate._announcement, file=sys.stdout if in_notebook() else sys.stderr, flush=True)
        yield job, writer


def run_in_a_thread(work: Coroutine[Any, Any, T]) -> T:
    """On a new event loop, as the caller's may be running. Ctrl-C cancels the work, and waits for it to tidy up."""
    runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
    finished = threading.Event()
    loop = runner.get_loop()
    task = loop.create_task(work)

    def run() -> None:
        try:
            with runner:
                runner.run(asyncio.wait([task]))
        finally:
            finished.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        while not finished.wait(0.1):
            pass
    except KeyboardInterrupt:
        with contextlib.suppress(RuntimeError):  # the loop may just have closed
            loop.call_soon_threadsafe(task.cancel)
        finished.wait()
        raise
    return task.result()
