"""Each command's arguments. The code that runs them is in `commands.py`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .flags import MODEL, READING, Flag, names, switch

# Repeated from `analysis`, which is slow to import. A test holds them equal.
MEASURES = ("balanced", "overall", "fpr", "fnr")
FIGURES = ("outcome", "error")
MAX_MISSING = 0.2


class Sources(NamedTuple):
    """The files that follow a command's name."""

    metavar: str
    meaning: str


@dataclass(frozen=True)
class Command:
    summary: str
    sources: Sources | None = None
    groups: Mapping[str, Sequence[Flag]] = field(default_factory=dict)  # by their heading under --help-all
    common: Sequence[str] = ()  # the flags that --help explains, in its order

    @property
    def flags(self) -> dict[str, Flag]:
        return {flag.name: flag for group in self.groups.values() for flag in group}

    @property
    def reads_settings(self) -> bool:
        return "settings" in self.flags


VERDICT_FILES = Sources("FILE", "verdicts: tables, logs, or a folder of them")
RUNS = Sources("RUN", "verdicts, logs or saved results")

JSON = switch("json", "print one JSON object instead of the summary")
SYSTEMS = switch(
    "systems", "the runs hold different systems' outputs for the same cases (default: their text tells)", default=None
)
TRACK = switch("track", "the runs follow one another (default: if they are a folder of dates or nights)")
WITHIN = Flag("within", "a change of at most this is too small to matter (default: 0.02)", "X", float)
COST_RATIO = Flag("cost_ratio", "a false pass costs R false fails", "R", float)
PACE = [
    Flag("concurrency", "calls at once", "N", int, default=8),
    Flag("rate_limit", "the most calls in a minute", "N", float),
]
MARKDOWN = switch("markdown", "print Markdown for a pull request")
BROWSER = [
    Flag("port", "on this machine (default: any free one)", "N", int),
    switch("browser", "only print the address", default=True),
]
SETTINGS = [
    Flag("settings", "take options from this file, and look for no other", "FILE"),
    switch("no_settings", "take options from no file"),
    Flag("unset", "pass over these options of the file", "A,B", names, repeat="extend"),
]
OF_READ = {"reading": READING, "settings": SETTINGS}
OF_FIT = {"reading": READING, "model": MODEL, "settings": SETTINGS}
COMMON_READING = ("gold", "columns", "threshold", "scale", "criterion")

DEMO = Command(
    "Go from a log to a gate on bundled real verdicts, beside the known truth. It needs no key and no network.",
    groups={
        "options": [
            Flag("files", "also write the files of each step, to try it yourself", "FOLDER"),
            Flag("out", "also write all the verdicts: four judges, with five repeats", "FILE"),
        ]
    },
    common=("files", "out"),
)

READ = Command(
    "Show how a file is read, and write it as a clean table.",
    VERDICT_FILES,
    {"output": [Flag("out", "write the table, with one row a verdict", "FILE")], **OF_READ},
    common=("out", *COMMON_READING, "positive", "missing", "sheet"),
)

FIT = Command(
    "Give a log's pass rate, its judges' error rates, and the next step.",
    VERDICT_FILES,
    {
        "output": [
            JSON,
            switch("details", "also show every judge, and the notes on the method"),
            Flag("slice", "count the errors by a column", "COLUMN", default=(), repeat="append"),
            Flag("labels", "write each item's calibrated label", "FILE"),
            Flag("save", "save the whole result", "FILE"),
            switch("text", "save no item's id, text or reason, so that it is safe to commit", default=True),
            Flag("sample", "write a sample to label, and pass back with --gold", "FILE"),
            Flag("review", "write the most doubtful items, to label in the same way", "FILE"),
            Flag("sheet_size", "rows on those sheets", "N", int, default=30),
            Flag(
                "second_rater", "write that share of the sample to a further sheet, for a second person", "SHARE", float
            ),
            Flag("cost_ratio", "a false pass costs R false fails, in choosing a judge and a threshold", "R", float),
        ],
        **OF_FIT,
    },
    common=(*COMMON_READING, "calibration", "sample", "labels", "save", "details", "json"),
)

LABEL = Command(
    "Label a sample in a browser. Each answer is saved at once, and the same command resumes.",
    Sources("FILE", "verdicts: tables, logs, a folder, or a saved result; or two versions, as for diff"),
    {
        "labelling": [
            Flag("out", "where the labels go (default: the last --gold sheet, or gold.csv)", "FILE"),
            Flag("rater", "who labels; another name gets the same items", "NAME", default=""),
            Flag("target", "how many labels there are to be (default: 30, then 100)", "N", int),
            switch(
                "side_by_side", "label the change between two runs (default: if their outputs differ)", default=None
            ),
            WITHIN,
            *BROWSER,
        ],
        **OF_FIT,
    },
    common=("out", "rater", "target", "port", "browser", *COMMON_READING),
)

VIEW = Command(
    "Open the dashboard in a browser: the summary, the judge's mistakes, and the rest.",
    RUNS,
    {"dashboard": [*BROWSER, SYSTEMS, TRACK], **OF_FIT},
    common=("port", "browser", *COMMON_READING, "calibration"),
)

COMPARE = Command(
    "Say which judge, prompt, temperature, model or system is better.",
    RUNS,
    {
        "comparing": [
            Flag("by", "judge, prompt, temperature, model, run or system", "SETTING"),
            Flag("measure", "which error", choices=MEASURES, default="balanced"),
            COST_RATIO,
            Flag(
                "sample", "write items on which the best two judges differ, to label and pass back with --gold", "FILE"
            ),
            Flag("sheet_size", "the most rows on that sheet", "N", int, default=30),
            SYSTEMS,
            JSON,
        ],
        **OF_FIT,
    },
    common=("by", "measure", "cost_ratio", "systems", "sample", *COMMON_READING, "json"),
)

DIFF = Command(
    "Say whether a new version is better: the true change, the cases that broke, and the labels that would decide.",
    Sources("RUN", "two runs on the same cases: before, and then after"),
    {
        "output": [
            Flag("sample", "write the outputs to label, and pass back with --gold", "FILE"),
            Flag("sheet_size", "the most rows on that sheet", "N", int, default=60),
            Flag("cases", "write what became of each case", "FILE"),
            WITHIN,
            MARKDOWN,
            JSON,
        ],
        **OF_FIT,
    },
    common=("sample", "cases", "within", *COMMON_READING, "calibration", "markdown", "json"),
)

TRACK_RUNS = Command(
    "Follow the rate from run to run, and say when it fell.",
    Sources("RUN", "a folder of runs, or the runs in order"),
    {
        "output": [
            Flag("sample", "write a sample of the latest run to label", "FILE"),
            Flag("sheet_size", "rows on that sheet", "N", int, default=30),
            JSON,
        ],
        **OF_FIT,
    },
    common=("sample", *COMMON_READING, "calibration", "json"),
)

COLLECT = Command(
    "Ask a log's judge again, or rivals, or the judges of a file, through litellm. The same command resumes.",
    Sources("SOURCE", 'a log, or a table of items with an "item" column'),
    {
        "the log": [
            Flag("out", "the log to append to", "LOG", required=True),
            Flag("repeats", "for each item and judge", "N", int, default=5),
            switch("dry_run", "only estimate the calls and their cost"),
            Flag("max_cost", "the most that the log may cost in all", "DOLLARS", float),
        ],
        "judges (the log's own are asked again, and several rivals may be given)": [
            Flag("model", "a rival model, as litellm names it", "NAME", repeat="append"),
            Flag("temperature", "a rival temperature", "T", float, repeat="append"),
            Flag("prompt", "a rival prompt, with {input} and {output}", "FILE", repeat="append"),
            Flag("api_base", "the server of the rival models, or without any, of the log's", "URL"),
            switch("rivals_only", "do not ask the log's own judges"),
            Flag("judges", "TOML: other judges instead, or only settings for these", "FILE"),
        ],
        "calls": [
            switch("adaptive", "stop repeating an item whose first verdicts agree"),
            *PACE,
            switch("retry_refused", "ask again about items that a model refused"),
            switch("keep_going", "do not stop when many replies hold no verdict"),
        ],
        **OF_READ,
    },
    common=(
        *("out", "repeats", "dry_run", "max_cost"),
        *("model", "temperature", "prompt", "api_base", "rivals_only", "judges"),
    ),
)

CHOOSE = Command(
    "Find the best way to ask several judges, or the cheapest that is good enough.",
    Sources("RUN", "several judges' verdicts on the same items, or a saved result"),
    {
        "choosing": [
            Flag("goal", "the least error, or the least cost", choices=("best", "cheapest"), default="best"),
            Flag("like", "find the cheapest way that is about as good as this judge (default: the dearest)", "JUDGE"),
            Flag("within", "how much more than that judge it may err (default: 0.01)", "X", float),
            Flag("max_error", "or the cheapest that errs at most this much", "X", float),
            COST_RATIO,
        ],
        "output": [
            Flag("out", "write the judge file", "FILE"),
            Flag("chart", "draw error against cost, as SVG", "FILE"),
            JSON,
        ],
        **OF_FIT,
    },
    common=("goal", "like", "within", "max_error", "cost_ratio", "out", "chart", "gold", "threshold", "criterion"),
)

IMPROVE = Command(
    "Search for a prompt that mends the judge's mistakes, and prove it on fresh labels. The same command goes on.",
    Sources("LOG", "verdicts, with the items' text and the judge's prompt"),
    {
        "searching": [
            Flag("model", "the model that rewrites the prompt (default: the judge's)", "NAME", repeat="append"),
            Flag("prompt", "a draft of your own", "FILE", repeat="append"),
            Flag("judge", "which of the log's judges (default: the best)", "NAME"),
            Flag("judge_model", "its model, where the log names none that litellm knows", "NAME"),
            Flag("api_base", "the server of both models", "URL"),
            Flag("rounds", "how many rewrites to try", "N", int, default=8),
            COST_RATIO,
        ],
        "calls": [
            switch("dry_run", "only estimate the calls and their cost"),
            Flag("max_cost", "the most that the folder may cost in all", "DOLLARS", float),
            *PACE,
        ],
        "output": [
            Flag("out", "the folder for the prompt, the judge file and the logs", "FOLDER", default="improved"),
            Flag("sheet_size", "test labels to ask for at a time", "N", int, default=30),
            JSON,
        ],
        **OF_FIT,
    },
    common=("model", "prompt", "api_base", "rounds", "dry_run", "max_cost", "out", "gold", "threshold", "criterion"),
)

REPORT = Command(
    "Write one self-contained HTML page about one or several runs.",
    RUNS,
    {
        "the page": [
            Flag("out", "the file to write", "FILE", default="report.html"),
            Flag("title", "the page's heading", "TITLE", default="Judge report"),
            switch("brief", "one printed page, with no item's text: the figure, the change or the trend"),
            SYSTEMS,
            TRACK,
        ],
        **OF_FIT,
    },
    common=("out", "title", "brief", *COMMON_READING, "calibration"),
)

CLAIMS = [
    Flag("pass_rate_above", "the true pass rate is above X, as in 0.8", "X", float),
    Flag("mean_score_above", "the true mean of an ordinal scale is above X", "X", float),
    Flag("win_rate_above", "the true win rate of pairs is above X, with ties as half", "X", float),
    Flag("fpr_below", "each judge's false positive rate is below X", "X", float),
    Flag("fnr_below", "each judge's false negative rate is below X", "X", float),
    Flag("max_drop", "this run is no worse than --baseline by more than X", "X", float),
    Flag("baseline", "an earlier run on the same cases, a folder of them, or a system of this one", "RUN"),
    Flag("system", "test only this one of the run's systems", "NAME"),
    Flag("judge", "test only this judge's error rates", "NAME"),
    Flag("probability", "how sure each claim must be", "P", float, default=0.95),
    switch("allow_uncorrected", "with no gold and no repeats, test the raw figure"),
    Flag("max_missing", "the share of calls that may fail", "X", float, default=MAX_MISSING),
    Flag("unsure", "what becomes of a build with not enough evidence", choices=("fail", "pass"), default="fail"),
]
GATE = Command(
    "Fail a build, with exit code 1, unless each claim holds with a given probability.",
    Sources("RUN", "a saved result, or verdicts in one or more files"),
    {"claims": CLAIMS, "output": [MARKDOWN, JSON], **OF_FIT},
    common=(
        *("pass_rate_above", "mean_score_above", "win_rate_above", "max_drop", "baseline", "unsure"),
        *("gold", "calibration", "threshold", "markdown", "json"),
    ),
)

PLANNING = [
    Flag("target_width", "the interval width to reach, as in 0.05", "W", float),
    Flag("of", "whose width: the positive rate's (default) or the errors'", choices=FIGURES),
    Flag("label_price", "of one gold label (default: 1)", "DOLLARS", float),
    Flag("verdict_price", "of one verdict (default: as logged, else 0.001)", "DOLLARS", float),
    Flag("item_price", "of making one new item (default: 0)", "DOLLARS", float),
]
PLAN = Command(
    "From a pilot, say what to buy next: repeats, items or gold labels.",
    Sources("RUN", "the pilot: a saved result, or files of verdicts"),
    {"planning": PLANNING, "output": [JSON], **OF_FIT},
    common=(*(flag.name for flag in PLANNING), "gold", "columns", "threshold", "criterion", "json"),
)

COMMANDS = {
    "demo": DEMO,
    "read": READ,
    "fit": FIT,
    "label": LABEL,
    "view": VIEW,
    "compare": COMPARE,
    "diff": DIFF,
    "track": TRACK_RUNS,
    "collect": COLLECT,
    "choose": CHOOSE,
    "improve": IMPROVE,
    "report": REPORT,
    "gate": GATE,
    "plan": PLAN,
    "plugins": Command("List the installed plugins and their hooks."),
}

# By name. Where several commands have a flag of one name, it takes the same kind of value in each.
FLAGS = {name: flag for command in COMMANDS.values() for name, flag in command.flags.items()}
