"""A real judge on your own machine: google/flan-t5-base through litellm, on items whose truth is known.

    pip install torch transformers sentencepiece
    python examples/flan_t5.py flan.jsonl

It downloads the model (1 GB) and makes 1,200 calls. With a second path, it also writes the table of `judge-lsm demo`.
"""

import os
import random
import sys
from typing import Any

os.environ.setdefault("LITELLM_LOCAL_MODEL_COST_MAP", "True")
os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")

import litellm
import pandas as pd
import torch
from transformers import AutoModelForSeq2SeqLM, AutoTokenizer

import llm_judge_lsm as lsm

MODEL = "google/flan-t5-base"
THINGS = ["cup", "key", "book", "lamp", "coin", "hat", "pen", "ball", "spoon", "clock"]
COLOURS = ["red", "blue", "green", "yellow", "black", "white"]
PLACES = ["kitchen", "garden", "garage", "attic", "office", "cellar"]
JUDGES = {
    "model": "local/flan-t5-base",
    "temperature": [0.3, 1.0],
    "prompt": {
        "terse": "{facts}\nQuestion: {question}\nAnswer: {answer}\nIs the answer correct? Reply yes or no.",
        "entail": '{facts}\nBased on the text above, can we conclude that "{claim}"? Reply yes or no.',
    },
}


def made_up_item(rng: random.Random) -> dict[str, Any]:
    """A few facts, a question about them, and an answer that is right or wrong by construction."""
    things = rng.sample(THINGS, 3)
    kind = rng.choices(["colour", "place", "weight"], [3, 2, 1])[0]
    if kind == "colour":
        options = rng.sample(COLOURS, 3)
        facts = [f"The {thing} is {colour}." for thing, colour in zip(things, options, strict=True)]
        question = f"What colour is the {things[0]}?"
        claim = f"the {things[0]} is %s"
    elif kind == "place":
        options = rng.sample(PLACES, 3)
        facts = [f"The {things[0]} was moved from the {options[1]} to the {options[0]}."]
        facts.append(f"The {things[1]} is in the {options[2]}.")
        question = f"Where is the {things[0]} now?"
        claim = f"the {things[0]} is now in the %s"
    else:
        options = things
        facts = [
            f"The {things[0]} is heavier than the {things[1]}.",
            f"The {things[2]} is lighter than the {things[1]}.",
        ]
        question = "Which is the heaviest?"
        claim = "the %s is the heaviest"
    rng.shuffle(facts)
    is_right = rng.random() < 0.55
    answer = options[0] if is_right else rng.choice(options[1:])
    text = {"facts": " ".join(facts), "question": question, "answer": answer, "claim": claim % answer}
    return text | {"kind": kind, "truth": int(is_right)}


class Flan(litellm.CustomLLM):
    def __init__(self) -> None:
        super().__init__()
        self.tokenizer = AutoTokenizer.from_pretrained(MODEL)
        self.network = AutoModelForSeq2SeqLM.from_pretrained(MODEL)

    async def acompletion(self, messages: list[dict[str, str]], optional_params: dict[str, Any], **_: Any) -> Any:
        tokens = self.tokenizer(messages[-1]["content"], return_tensors="pt")
        room = 4 if "temperature" in optional_params else 200  # a judge's reply, or a rewriter's
        sampling = {
            "temperature": optional_params.get("temperature", 1.0),
            "num_return_sequences": optional_params.get("n", 1),
        }
        drawn = self.network.generate(**tokens, do_sample=True, top_k=0, max_new_tokens=room, **sampling)
        replies = self.tokenizer.batch_decode(drawn, skip_special_tokens=True)
        return litellm.ModelResponse(choices=[{"message": {"content": reply}} for reply in replies])


def main(log: str, demo: str | None = None) -> None:
    rng = random.Random(0)
    torch.manual_seed(0)
    items = pd.DataFrame([{"item": f"q{number}", **made_up_item(rng)} for number in range(1, 301)])
    litellm.custom_provider_map = [{"provider": "local", "custom_handler": Flan()}]
    print(lsm.collect(items, JUDGES, out=log, repeats=5, concurrency=1))
    verdicts = lsm.read(log).replace({"verdict": {0: "no", 1: "yes"}})
    verdicts["gold"] = verdicts["truth"].where(verdicts["item"].isin(items["item"][:30])).map({0: "no", 1: "yes"})
    print(lsm.fit(verdicts))
    if demo:
        columns = ["item", "model", "prompt", "temperature", "repeat", "verdict", "gold", "truth", "kind"]
        verdicts[[*columns, "facts", "question", "answer"]].to_csv(demo, index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
