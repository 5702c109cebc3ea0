"""Go from a log to a gate on bundled real verdicts, beside the known truth. It needs no key and no network."""

import argparse
from contextlib import suppress
from pathlib import Path

import pandas as pd

from llm_judge_lsm.analysis.contest import Contest
from llm_judge_lsm.analysis.mistakes import Mistakes
from llm_judge_lsm.api.gate import gate
from llm_judge_lsm.api.result import Result, fit_of
from llm_judge_lsm.api.runs import runs_of
from llm_judge_lsm.api.verbs import demo_verdicts, fit
from llm_judge_lsm.cli.flags import as_line
from llm_judge_lsm.cli.output import show
from llm_judge_lsm.core.words import aligned, indented, paragraphs, percent, percent_range, wrap
from llm_judge_lsm.core.writing import write_table
from llm_judge_lsm.display.text import judging, sentences
from llm_judge_lsm.display.text import judging as mistakes
from llm_judge_lsm.display.text.rulings import claim_sentence
from llm_judge_lsm.errors import InputError

ABOUT = (
    "These are real verdicts of a small model, google/flan-t5-base, on 300 made-up questions whose answers are right "
    "or wrong by construction."
)
WORDS = {0: "fail", 1: "pass"}
BAR = 0.4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--files", metavar="FOLDER", help="also write the files of each step, to try it yourself")
    parser.add_argument("--out", metavar="FILE", help="also write all the verdicts: four judges, with five repeats")


def run(args: argparse.Namespace) -> None:
    verdicts = demo_verdicts()
    truth = verdicts.groupby("item")["truth"].first().map(WORDS)
    log, rival = _log(verdicts, "terse"), _log(verdicts, "entail")
    labels = fit(log).sample(design="auto")
    labels["gold"] = truth[labels["item"]].to_numpy()
    tables = {"log.csv": log, "labels.csv": labels, "rival.csv": rival} if args.files else {}
    _write({Path(args.files, name): table for name, table in tables.items()} | _whole(verdicts, args.out))
    first = fit(log, gold=labels)
    steps = (f"{n}. {title}\n{indented(said)}" for n, (title, said) in enumerate(_steps(log, labels, rival).items(), 1))
    show(paragraphs(wrap(ABOUT), *steps, _beside_truth(first, log, truth), _next(args.files)))


def _log(verdicts: pd.DataFrame, prompt: str) -> pd.DataFrame:
    """As most logs are: one verdict an item, and no labels."""
    rows = verdicts[(verdicts["prompt"] == prompt) & (verdicts["temperature"] < 1) & (verdicts["repeat"] == 0)]
    return rows[["item", "kind", "facts", "question", "answer", "prompt"]].assign(verdict=rows["verdict"].map(WORDS))


def _steps(log: pd.DataFrame, labels: pd.DataFrame, rival: pd.DataFrame) -> dict[str, str]:
    raw, corrected = fit_of(fit(log)), fit_of(fit(log, gold=labels))
    both = runs_of([log, rival], {"gold": labels}).together
    unknown, errors = sentences.errors_unknown(raw), " ".join(judging.errors_of(Contest(corrected), "terse"))
    changed = Mistakes(both.tally, judge=1, by_gold=True, rival=0)
    return {
        "A log, with one verdict an item": f"Pass rate: {sentences.rate(raw)}, uncorrected. {unknown}",
        "With 30 labels": f"Pass rate: {sentences.rate(corrected)}. {errors}",
        "The judge's mistakes": mistakes.how_wrong(Mistakes(corrected.tally, judge=0, by_gold=True)),
        "Another prompt": f"{mistakes.how_wrong(changed)} {mistakes.what_changed(changed)} {Contest(both).sentence}",
        "A gate": claim_sentence(gate(rival, gold=labels, pass_rate_above=BAR).claims[0]),
    }


def _beside_truth(result: Result, log: pd.DataFrame, truth: pd.Series) -> str:
    judge, true = result.judges.iloc[0], truth[log["item"]].to_numpy()
    wrong = (log["verdict"] != true)[log["verdict"].notna()].groupby(true[log["verdict"].notna()]).mean()
    rows = [
        ["", "from 30 labels", "from all 300"],
        ["pass rate", str(result.prevalence), percent((true == "pass").mean())],
    ]
    for name, rate, among in (("false passes", "fpr", "fail"), ("false fails", "fnr", "pass")):
        rows.append([name, percent_range(*judge[[rate, f"{rate}_low", f"{rate}_high"]]), percent(wrong[among])])
    return f"Step 2 beside the truth\n{aligned(rows)}"


def _next(folder: str | None) -> str:
    if not folder:
        return "Next: see what a log of your own says.\n  judge-lsm fit FILE"
    return f"Next: take the first step.\n  {as_line(['judge-lsm', 'fit', str(Path(folder, 'log.csv'))])}"


def _whole(verdicts: pd.DataFrame, out: str | None) -> dict[Path, pd.DataFrame]:
    words = {name: verdicts[name].map({0: "no", 1: "yes"}) for name in ("verdict", "gold")}
    return {Path(out): verdicts.drop(columns=["truth", "judge"]).assign(**words)} if out else {}


def _write(tables: dict[Path, pd.DataFrame]) -> None:
    for path in tables:
        if path.exists():
            raise InputError(f"{path} exists. Choose another name, or remove it.")
    for path, table in tables.items():
        with suppress(OSError):  # writing says why
            path.parent.mkdir(exist_ok=True)
        write_table(table, path)
