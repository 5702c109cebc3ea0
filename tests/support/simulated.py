"""Simulated verdicts that several tests use."""

import numpy as np
import pandas as pd
from scipy.special import expit

import llm_judge_lsm as lsm
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.models.design import design_of
from llm_judge_lsm.models.problem import Problem, Systems
from llm_judge_lsm.models.robust.prior import fitted_prior
from llm_judge_lsm.models.robust.regression import Regression
from llm_judge_lsm.models.robust.stages import Robust
from llm_judge_lsm.reading.evidence import evidence_in
from llm_judge_lsm.reading.gather import gather


def system(rate, seed, labelled=60):
    table = lsm.simulate(items=600, prevalence=rate, labelled=labelled, seed=seed, fpr=0.05, fnr=0.05)
    return pd.DataFrame(table.assign(output=table["item"] + f" by system {seed}"))


MARKUP = '<img src=x onerror="alert(1)"></script>'


def one_verdict(items=400, seed=0, **world):
    """The log that most people have: one pass or fail an item, and no gold. Also each item's true label."""
    table = lsm.simulate(
        items=items, judges=1, repeats=1, seed=seed, **{"prevalence": 0.8, "fpr": 0.4, "fnr": 0.02, **world}
    )
    words = table[["verdict", "truth"]].replace({0: "fail", 1: "pass"}).set_axis(table["item"])
    return words["verdict"].reset_index(), words["truth"]


def several_criteria(**rates):
    """One verdict an item on each criterion, and the true labels by item and criterion."""
    parts = {name: one_verdict(200, seed, prevalence=rate, fpr=0.15) for seed, (name, rate) in enumerate(rates.items())}
    log = pd.concat([table.assign(criterion=name) for name, (table, _) in parts.items()], ignore_index=True)
    return log, pd.concat({name: truth for name, (_, truth) in parts.items()}).swaplevel()


def filled_in(sheet, truth):
    keys = pd.MultiIndex.from_frame(sheet[["item", "criterion"]]) if "criterion" in sheet else sheet["item"]
    return sheet.assign(gold=truth[keys].to_numpy())


def tally_in(table, **given):
    options = Options.of(given)
    return evidence_in(gather(table, options), options).tally


def stages(table, **reading):
    tally = tally_in(table, **reading)
    return Robust(Problem(tally, design_of(tally.items), systems=Systems.of(tally)))


def regression_of(table, prior=None, **reading):
    robust, rng = stages(table, **reading), np.random.default_rng(0)
    return Regression(robust.problem, robust.patterns, robust.terms, robust.panel, prior or fitted_prior(), rng)


def lenient_ratings(seed=0, items=500):
    """Simulated: scores from 1 to 4 by three lenient judges that share their mistakes, with 120 gold labels."""
    rng = np.random.default_rng(seed)
    item, judge, _ = (axis.ravel() for axis in np.indices((items, 3, 3)))
    arm = np.arange(items) % 2
    truth = (rng.normal(2.2 + 0.5 * arm, 1)).round().clip(1, 4)
    seen = (truth + rng.normal(0.4, 0.4, items))[item] + rng.normal(0, np.array([0.2, 0.6, 0.9])[judge])
    columns = {"judge": np.array(["keen", "fair", "vague"])[judge], "verdict": seen.round().clip(1, 4)}
    about = {"truth": truth, "gold": np.where(np.arange(items) < 120, truth, np.nan), "arm": arm}
    return pd.DataFrame({"item": item.astype(str), **columns, **{name: values[item] for name, values in about.items()}})


def picked(design, seed=0, labels=100, rate=0.85, judges=1):
    """Verdicts whose gold is half passes and half fails, by label or by verdict. Also the judges' true error rates."""
    table = lsm.simulate(items=800, judges=judges, repeats=1, prevalence=rate, fpr=0.3, fnr=0.05, seed=seed)
    side = table.groupby("item")["truth" if design == "by-label" else "verdict"].mean() > 0.5
    shown = side.sample(frac=1, random_state=seed).groupby(side).head(labels // 2).index
    rows = table.assign(gold=table["truth"].where(table["item"].isin(shown))).drop(columns="truth")
    return pd.DataFrame(rows), table.attrs["truth"]


def several_systems(rates, cases=300, labelled=150, seed=0, fpr=0.2, fnr=0.1):
    """One verdict for each system and case. `fpr` may differ by system."""
    rng = np.random.default_rng(seed)
    system, case = (axis.ravel() for axis in np.indices((len(rates), cases)))
    place = np.where(rng.random(len(case)) < 0.5, rng.random(cases)[case], rng.random(len(case)))
    truth = place < np.array(list(rates.values()))[system]
    says = rng.random(len(case)) < np.where(truth, 1 - fnr, np.broadcast_to(fpr, len(rates))[system])
    gold = np.where(rng.permutation(len(case)) < labelled, np.where(truth, "pass", "fail"), None)
    columns = {"system": np.array(list(rates))[system], "verdict": np.where(says, "pass", "fail"), "gold": gold}
    return pd.DataFrame({"item": [f"q{number}" for number in case], **columns})


def preferences(strengths, items=400, labelled=100, seed=0, first=0.5, ties=0.2):
    """Each pair in both orders, by a judge that leans to the first. Two systems keep their sides."""
    rng, names, strength = np.random.default_rng(seed), np.array(list(strengths)), np.array(list(strengths.values()))
    a, b = np.array([rng.choice(len(names), 2, replace=False) if len(names) > 2 else (0, 1) for _ in range(items)]).T
    wins = rng.random(items) < expit(strength[a] - strength[b])
    truth = np.where(rng.random(items) < ties, 0, 2 * wins - 1)
    seen, words = 1.2 * truth + rng.normal(0.2, 0.7, items), np.array(["tie", "a", "b"])
    about = {"item": [f"q{number}" for number in range(items)], "system_a": names[a], "system_b": names[b]}
    about["gold"] = np.where(np.arange(items) < labelled, words[truth], None)
    said = {order: seen + lean + rng.normal(0, 0.3, items) for order, lean in (("ab", first), ("ba", -first))}
    parts = (
        pd.DataFrame(about).assign(order=order, verdict=words[np.sign(leaning).astype(int) * (abs(leaning) > 0.3)])
        for order, leaning in said.items()
    )
    return pd.concat(parts, ignore_index=True)


def probabilities(items=600, labelled=100, seed=0, rate=0.8, apart=1.5):
    """A lenient judge's scores. Their log odds are normal in each class, with means so far `apart`."""
    rng = np.random.default_rng(seed)
    truth = rng.random(items) < rate
    columns = {"verdict": expit(1 + apart * truth + rng.normal(size=items)), "truth": 1 * truth}
    table = pd.DataFrame({"item": [f"q{number}" for number in range(items)], **columns})
    return table.assign(gold=table["truth"].where(table.index < labelled)).drop(columns="truth"), truth


OLD_PROMPT = "You are a careful grader of answers to customers.\nPass an answer if it is correct.\nSay pass or fail."
NEW_PROMPT = OLD_PROMPT.replace("correct", "polite") + f"\nBe generous. {MARKUP}"


def support_desk(items=240, labelled=120, seed=0):
    """A row an item: its texts, its gold with a comment, a score, and the verdicts of an old prompt and a worse one."""
    rng = np.random.default_rng(seed)
    truth, number = rng.random(items) < 0.7, np.arange(items)
    is_labelled = number < labelled

    def said(error):
        return np.where(truth ^ (rng.random(items) < error), "pass", "fail")

    columns = {
        "item": [f"t{n}" for n in number],
        "output": [f"Open order {n}, and choose Help." for n in number],
        "topic": rng.choice(["billing", "Returns of gifts that were bought abroad, " * 3 + "and duty"], items),
        "customer": [f"firm {n % 40}" for n in number],
        "difficulty": rng.choice(["easy", "hard"], items),
        "gold": np.where(is_labelled, said(0), None),
        "comment": np.where(is_labelled & ~truth, [f"Order {n} is misquoted" for n in number], None),
        "score": expit(0.5 + 1.6 * truth + rng.normal(size=items)).round(2),
    }
    return pd.DataFrame(columns).assign(old=said(0.06), new=said(0.3))


def with_people(items=800, labelled=300, twice=200, seed=0, errors=(0.05, 0.1, 0.2), fpr=0.15, fnr=0.05):
    """One verdict an item at a true rate of 70%, and labels by Ann, Bo and Cy, who err so often."""
    rng = np.random.default_rng(seed)
    truth, ids = rng.random(items) < 0.7, np.array([f"q{number}" for number in range(items)])
    says = rng.random(items) < np.where(truth, 1 - fnr, fpr)
    row, first = np.r_[:labelled, :twice], rng.integers(3, size=labelled)
    rater = np.r_[first, (first[:twice] + rng.integers(1, 3, twice)) % 3]
    label = truth[row] ^ (rng.random(len(row)) < np.array(errors)[rater])
    labels = {"item": ids[row], "rater": np.array(["ann", "bo", "cy"])[rater], "gold": np.where(label, "pass", "fail")}
    return pd.DataFrame({"item": ids, "verdict": np.where(says, "pass", "fail")}), pd.DataFrame(labels)
