"""`judge-lsm demo`: from a log to a gate on the bundled verdicts, beside their known truth."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from llm_judge_lsm.analysis.contest import Contest
from llm_judge_lsm.analysis.mistakes import Mistakes
from llm_judge_lsm.api.diff import diff
from llm_judge_lsm.api.gate import gate
from llm_judge_lsm.api.opening import runs_of
from llm_judge_lsm.api.result import Result, fit_of
from llm_judge_lsm.api.verbs import demo_verdicts, fit
from llm_judge_lsm.core.words import aligned, indented, paragraphs, percent, percent_range, wrap
from llm_judge_lsm.core.writing import write_table
from llm_judge_lsm.display.text import judging, sentences
from llm_judge_lsm.display.text.mistakes import how_wrong, what_changed
from llm_judge_lsm.display.text.rulings import claim_sentence
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models import simulated_product

from .invocation import Invocation
from .output import as_line, show

INTRODUCTION = (
    "These are real verdicts of a small model, google/flan-t5-base, on 300 made-up questions whose answers are right "
    "or wrong by construction."
)
PASS_OR_FAIL = {0: "fail", 1: "pass"}
YES_OR_NO = {0: "no", 1: "yes"}
BAR = 0.4  # of the gate


def run_demo(call: Invocation) -> None:
    folder = call.args.files
    verdicts = demo_verdicts()
    truth = verdicts.groupby("item")["truth"].first().map(PASS_OR_FAIL)
    log = _log_of_prompt(verdicts, "terse")
    rival = _log_of_prompt(verdicts, "entail")
    uncorrected = fit(log)
    labels = uncorrected.sample(design="auto")
    labels["gold"] = truth[labels["item"]].to_numpy()

    tables = {}
    if folder:
        tables = {Path(folder, "log.csv"): log, Path(folder, "labels.csv"): labels, Path(folder, "rival.csv"): rival}
        tables |= {Path(folder, "simulated", name): table for name, table in _simulated_files().items()}
    if call.args.out:
        tables[Path(call.args.out)] = _all_in_words(verdicts)
    _write_new_files(tables)

    corrected = fit(log, gold=labels)
    steps = _measuring_steps(uncorrected, corrected) | _improving_steps(log, rival, labels)
    numbered = [f"{number}. {title}\n{indented(text)}" for number, (title, text) in enumerate(steps.items(), 1)]
    show(paragraphs(wrap(INTRODUCTION), *numbered, _beside_truth(corrected, log, truth), _next_step(folder)))


def _log_of_prompt(verdicts: pd.DataFrame, prompt: str) -> pd.DataFrame:
    """One prompt's verdicts in the shape of most logs: one verdict an item, and no labels."""
    rows = verdicts[(verdicts["prompt"] == prompt) & (verdicts["temperature"] < 1) & (verdicts["repeat"] == 0)]
    log = rows[["item", "kind", "facts", "question", "answer", "prompt"]]
    return log.assign(verdict=rows["verdict"].map(PASS_OR_FAIL))


def _simulated_files() -> dict[str, pd.DataFrame]:
    """Two versions with the labels that `diff` asks for, and some nights with labels on the first."""
    first, second = simulated_product.versions()
    nights = simulated_product.nights()
    runs = {"v1.csv": first, "v2.csv": second} | {f"nights/{name}.csv": run for name, run in nights.items()}
    truth = pd.concat(runs.values()).drop_duplicates(["item", "output"]).set_index(["item", "output"])["truth"]
    runs = {name: run.drop(columns="truth") for name, run in runs.items()}
    sheets = {
        "labels.csv": diff(runs["v1.csv"], runs["v2.csv"]).sample(60),
        "nights/_labels-night-1.csv": fit(runs["nights/night-1.csv"]).sample(100),
    }
    for sheet in sheets.values():
        sheet["gold"] = truth.loc[pd.MultiIndex.from_frame(sheet[["item", "output"]])].to_numpy()
    return runs | sheets


def _all_in_words(verdicts: pd.DataFrame) -> pd.DataFrame:
    table = verdicts.drop(columns=["truth", "judge"])
    return table.assign(verdict=table["verdict"].map(YES_OR_NO), gold=table["gold"].map(YES_OR_NO))


def _write_new_files(tables: dict[Path, pd.DataFrame]) -> None:
    for path in tables:
        if path.exists():
            raise InputError(f"{path} exists. Choose another name, or remove it.")
    for path, table in tables.items():
        with suppress(OSError):  # writing says why
            path.parent.mkdir(exist_ok=True)
        write_table(table, path)


def _measuring_steps(uncorrected: Result, corrected: Result) -> dict[str, str]:
    """What each step shows, by its title."""
    before, after = fit_of(uncorrected), fit_of(corrected)
    unknown = sentences.errors_unknown(before)
    errors = " ".join(judging.errors_of(Contest(after), "terse"))
    return {
        "A log, with one verdict an item": f"Pass rate: {sentences.rate(before)}, uncorrected. {unknown}",
        "With 30 labels": f"Pass rate: {sentences.rate(after)}. {errors}",
        "The judge's mistakes": how_wrong(Mistakes(after.tally, judge=0, by_gold=True)),
    }


def _improving_steps(log: pd.DataFrame, rival: pd.DataFrame, labels: pd.DataFrame) -> dict[str, str]:
    both = runs_of([log, rival], {"gold": labels}).together
    mistakes = Mistakes(both.tally, judge=1, by_gold=True, rival=0)
    return {
        "Another prompt": f"{how_wrong(mistakes)} {what_changed(mistakes)} {Contest(both).sentence}",
        "A gate": claim_sentence(gate(rival, gold=labels, pass_rate_above=BAR).claims[0]),
    }


def _beside_truth(result: Result, log: pd.DataFrame, truth: pd.Series) -> str:
    judge = result.judges.iloc[0]
    true_label = truth[log["item"]].to_numpy()
    answered = log["verdict"].notna()
    error_by_label = (log["verdict"] != true_label)[answered].groupby(true_label[answered]).mean()
    rows = [
        ["", "from 30 labels", "from all 300"],
        ["pass rate", str(result.prevalence), percent((true_label == "pass").mean())],
    ]
    for title, rate, label in (("false passes", "fpr", "fail"), ("false fails", "fnr", "pass")):
        estimate = percent_range(judge[rate], judge[f"{rate}_low"], judge[f"{rate}_high"])
        rows.append([title, estimate, percent(error_by_label[label])])
    return f"Step 2 beside the truth\n{aligned(rows)}"


def _next_step(folder: str | None) -> str:
    if not folder:
        return "Next: see what a log of your own says.\n  judge-lsm fit FILE"
    return f"Next: take the first step.\n  {as_line(['judge-lsm', 'fit', str(Path(folder, 'log.csv'))])}"
