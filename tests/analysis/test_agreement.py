"""The counted figures, against scikit-learn."""

import json

import pandas as pd
import pytest
from simulated import one_verdict
from sklearn import metrics

import llm_judge_lsm as lsm


def theirs(rows):
    rows = rows.dropna(subset=["gold", "verdict"])
    gold, verdict = rows["gold"], rows["verdict"]
    found = dict(zip(("tn", "fp", "fn", "tp"), metrics.confusion_matrix(gold, verdict).ravel(), strict=True))
    found |= {"agreement": metrics.accuracy_score(gold, verdict), "kappa": metrics.cohen_kappa_score(gold, verdict)}
    found |= {"precision": metrics.precision_score(gold, verdict), "tpr": metrics.recall_score(gold, verdict)}
    return found | {"tnr": metrics.recall_score(gold, verdict, pos_label=0), "n": len(rows)}


def test_each_judge(verdicts, result):
    for prompt, rows in verdicts.groupby("prompt"):
        assert result.agreement().loc[f"m / {prompt}"].to_dict() == pytest.approx(theirs(rows))
        assert result.judges["kappa"][f"m / {prompt}"] == pytest.approx(theirs(rows)["kappa"])
    assert f"TP {theirs(verdicts[verdicts['prompt'] == 'careful'])['tp']}," in str(result)


def test_on_a_scale(ratings):
    result, rows = lsm.fit(ratings, "majority_vote"), ratings[ratings["judge"] == "fair"].dropna()
    assert result.agreement()["kappa"]["fair"] == pytest.approx(
        metrics.cohen_kappa_score(rows["gold"], rows["verdict"])
    )
    matrix = metrics.confusion_matrix(rows["gold"], rows["verdict"])
    assert result.confusion["counted"]["fair"].tolist() == matrix.ravel().tolist()
    assert f"gold 2 {' '.join(map(str, matrix[1]))}" in " ".join(result.summary(details=True).split())


def test_by_any_column(cli, verdicts):
    number = verdicts["item"].str[5:].astype(int)
    rows = verdicts.assign(topic=(number % 2).map({0: "sums", 1: "maps"}), size=number)[verdicts["prompt"] == "hasty"]
    rows.to_csv("run.csv", index=False)
    options = ["fit", "run.csv", "--method", "majority_vote", "--slice", "topic", "--slice", "size"]
    slices = json.loads(cli(*options, "--json")[1])["slices"]
    for found in slices["topic"]:
        of_slice = rows[rows["topic"] == found["slice"]]
        assert {name: found[name] for name in theirs(of_slice)} == pytest.approx(theirs(of_slice))
        assert found["error_low"] < 1 - found["agreement"] < found["error_high"]
        assert (found["items"], found["raw"]) == (150, pytest.approx(of_slice["verdict"].mean()))
    assert [row["items"] for row in slices["size"]] == [75] * 4
    assert 'By "topic", counted topic items raw on gold' in cli(*options)[1]
    assert 'no column "colour"' in cli("fit", "run.csv", "--slice", "colour")[1]


@pytest.mark.parametrize(
    ("world", "labelled", "words"),
    [
        ({"prevalence": 0.7, "fpr": 0.9}, 60, "on items that people did not"),
        ({"prevalence": 0.7, "fpr": 0.97}, 0, "only labels on bad outputs tell"),
        ({"prevalence": 0.95, "fpr": 0.05}, 400, None),
        ({"prevalence": 0.7, "fpr": 0.2}, 0, None),
    ],
)
def test_a_judge_that_passes_nearly_everything(world, labelled, words):
    log, truth = one_verdict(**world, fnr=0.005)
    result = lsm.fit(log.assign(gold=pd.Series(truth.to_numpy()[:labelled])))
    said = [text for text in result.warnings if "passes nearly everything" in text]
    assert [words in text for text in said] == ([True] if words else [])
