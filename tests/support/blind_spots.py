"""A simulated judge whose blind spots a rule in its prompt mends, and a rewriter that knows the rules."""

import json
import re
import zlib

import numpy as np
import pandas as pd

import llm_judge_lsm as lsm

MODEL = "openai/gpt-4o-mini"
PROMPT = "Question: {input}\nAnswer: {output}\nIs the answer right? Reply pass or fail."
RULES = {"unit": "Check every unit.", "date": "Check every date."}
FLAWS = {"none": 0.6, "plain": 0.16, "unit": 0.14, "date": 0.1}
FIELDS = re.compile(r"Answer: Reply (?P<number>\d+) has the flaw (?P<flaw>\w+)\.\nIs the")


class World:
    """Each prompt also slips on items of its own. Without `blind`, that is all that sets two prompts apart."""

    def __init__(self, seed=0, size=300, blind=True, slips=0.04):
        self.seed, self.blind, self.slips = seed, blind, slips
        flaws = np.random.default_rng(seed).choice(list(FLAWS), size, p=list(FLAWS.values()))
        outputs = [f"Reply {number} has the flaw {flaw}." for number, flaw in enumerate(flaws)]
        questions = [f"What does order {seed}-{number} come to?" for number in range(size)]
        self.items = pd.DataFrame({"item": [f"q{n}" for n in range(size)], "input": questions, "output": outputs})
        self.truth = pd.Series(np.where(flaws == "none", "pass", "fail"), self.items["item"])

    def answer(self, request):
        text = request.text
        if "<mistakes>" not in text:
            found = FIELDS.search(text)
            return self.verdict(text, found["number"], found["flaw"])
        mistakes = json.loads(text.rpartition("<mistakes>")[2].partition("</mistakes>")[0])
        flaws = [re.search(r"flaw (\w+)", mistake["item"]["output"])[1] for mistake in mistakes]
        if "<prompt>" not in text:
            numbers = {flaw: [str(n) for n, its in enumerate(flaws, 1) if its == flaw] for flaw in RULES}
            return "\n".join(f"Overlooks a {flaw}: {', '.join(some)}" for flaw, some in numbers.items() if some)
        prompt = text.partition("<prompt>\n")[2].partition("\n</prompt>")[0]
        lacking = [RULES[flaw] for flaw in flaws if self.blind and flaw in RULES and RULES[flaw] not in prompt]
        attempt = re.search(r"attempt \d+", text)[0]
        return f"<prompt>{lacking[0] if lacking else f'Take care, in {attempt}.'}\n{prompt}</prompt>"

    def verdict(self, text, number, flaw):
        passes = flaw == "none" or (self.blind and flaw in RULES and RULES[flaw] not in text)
        if quoted := re.search(rf"Reply {number} has the flaw \w+\.\nRight verdict: (\w+)", text):
            return quoted[1]
        wording = text.rpartition("Question:")[0]
        slipped = np.random.default_rng([self.seed, int(number), zlib.crc32(wording.encode())]).random() < self.slips
        return "pass" if passes != slipped else "fail"

    def error(self, prompt):
        """The mean of FPR and FNR, on items like these that the prompt has not seen."""
        missed = sum(FLAWS[flaw] for flaw, rule in RULES.items() if self.blind and rule not in prompt) / 0.4
        return self.slips + missed * (1 - 2 * self.slips) / 2

    def log(self, server, path, prompts=None):
        server.answer = self.answer
        judges = {"model": MODEL, "prompt": prompts or PROMPT, "classes": ["fail", "pass"], "structured": False}
        return lsm.collect(self.items, judges, out=path, repeats=1).path

    def filled(self, sheet):
        return sheet.assign(gold=sheet["item"].map(self.truth))

    def labels(self, size):
        return self.filled(self.items.sample(size, random_state=self.seed)[["item"]])

    def improved(self, log, out, labels=60, sheets=3, **options):
        """As a user would: until it is decided, or so many sheets are filled in."""
        found = lsm.improve(log, gold=self.labels(labels), out=out, **options)
        for _ in range(sheets):
            if found.sheet:
                self.filled(pd.read_csv(found.sheet)).to_csv(found.sheet, index=False)
                found = lsm.improve(log, gold=self.labels(labels), out=out, **options)
        return found
