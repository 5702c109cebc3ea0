"""`improve` on the local judge of flan_t5.py, which also has to do the rewriting. The labels come from the known truth.

python examples/improve_flan_t5.py flan
"""

import random
import sys
from pathlib import Path

import pandas as pd
from flan_t5 import JUDGES, Flan, litellm, made_up_item, torch

import llm_judge_lsm as lsm

SHEETS = 3
DRAFT = '{facts}\nBased on the text above, is "{answer}" the answer to "{question}"? Reply yes or no.'


def main(folder: str) -> None:
    rng = random.Random(0)
    torch.manual_seed(0)
    items = pd.DataFrame([{"item": f"q{number}", **made_up_item(rng)} for number in range(1, 301)])
    truth = items.set_index("item")["truth"].map({0: "no", 1: "yes"})
    litellm.custom_provider_map = [{"provider": "local", "custom_handler": Flan()}]
    Path(folder).mkdir(exist_ok=True)

    judge = {"model": JUDGES["model"], "temperature": 0.3, "prompt": JUDGES["prompt"]["terse"]}
    log = lsm.collect(items.drop(columns="truth"), judge, out=f"{folder}/log.jsonl", repeats=1, concurrency=1).path
    gold = truth.sample(60, random_state=0).rename("gold").reset_index()
    for _ in range(1 + SHEETS):
        found = lsm.improve(log, gold=gold, out=folder, prompt={"mine": DRAFT}, rounds=4, concurrency=1)
        print(found, end="\n\n")
        if not found.sheet:
            break
        sheet = pd.read_csv(found.sheet)
        sheet.assign(gold=sheet["item"].map(truth)).to_csv(found.sheet, index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
