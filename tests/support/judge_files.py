"""Judge files for the loopback server, whose outputs say what each model answers, as in "cheap:no dear:yes"."""

import re

from judge_server import Fault

from llm_judge_lsm.collecting.judge_file import WAYS, JudgeFile
from llm_judge_lsm.core.asking import Carried

MODELS = ("cheap", "dear", "last")
PRICES = {"cheap": 0.01, "dear": 0.1, "last": 1}  # of a call, which the server counts as 100 tokens
PROMPT = 'Is "{output}" the answer to {question}?\n\nSay "yes" or "no".'


def as_the_output_says(request):
    word = re.search(rf"{request.body['model']}:(\w+)", request.text)[1]
    return Fault(int(word)) if len(word) == 3 and word.isdecimal() else word


def judge_file(way="check fails", classes=("no", "yes"), answers=None, **fields):
    size = len(classes)
    counts = [[9.0 if true == said else 1.0 for said in range(size)] for true in range(size)]
    judges = [
        {
            "model": f"openai/{model}",
            "classes": list(answers or classes),
            "structured": False,
            "input_cost_per_token": PRICES[model] / 100,
            "prompt": PROMPT,
        }
        for model in MODELS[: WAYS[way][0]]
    ]
    usual = {"calibration": Carried(list(classes), counts, [round(1 / size, 4)] * size, 30, "2027-01-02")}
    if size == 2:
        low, high = classes
        usual["chances"] = {high: [0.1, 0.9], f"{low}, {high}": [0.3, 0.7], f"{low}, {low}": [0.95, 0.05]}
    return JudgeFile("checked", way, list(classes), judges, **usual | fields)


def written(folder, *args, **fields):
    judge_file(*args, **fields).write(path := folder / "judge.toml")
    return path


def verdicts_by_item(table):
    return {
        item: None if verdict != verdict else verdict
        for item, verdict in zip(table["item"], table["verdict"].astype(float), strict=True)
    }
