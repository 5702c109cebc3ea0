"""Replies in the style of real judges. Models wrote and labelled them; the parser was not tuned on held_out."""

import json
from pathlib import Path

import llm_judge_lsm as lsm

FOLDER = Path(__file__).parents[1] / "fixtures" / "replies"


def outcomes(path):
    """The replies by how they fared: right, missed, false, or rightly left unread."""
    replies = {"right": [], "missed": [], "false": [], "unread": []}
    for case in map(json.loads, path.read_text(encoding="utf-8").split("\n")[:-1]):
        verdict = lsm.parse_reply(case["reply"], classes_of(case["scale"]))
        if verdict:
            outcome = "right" if verdict == case["right"] else "false"
        else:
            outcome = "missed" if case["right"] else "unread"
        replies[outcome].append(case["reply"])
    return replies


def classes_of(scale):
    """From "1-5" or "yes/no"."""
    low, _, high = scale.partition("-")
    return range(int(low), int(high) + 1) if low.isdigit() else scale.split("/")
