"""Which items the labels speak for, against the share that is known to be new."""

import numpy as np
import pandas as pd
import pytest
from lives import filled, plain_labels, run, shown

from llm_judge_lsm.analysis.sheets import sample_sheet
from llm_judge_lsm.core.lots import Draw, fingerprints, lots_of
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.models.coverage import coverage_of, label_weights
from llm_judge_lsm.reading.evidence import evidence_in, gather_for_fit
from llm_judge_lsm.reading.relabel import with_more_gold

OLD, NEW = run(0, 0.9, size=300), run(0, 0.5, size=900, first=300)


def counted(log, **options):
    options = Options.of(options)
    return evidence_in(gather_for_fit(log, options), options)


def drawn(evidence, size, seed=0, by_verdict=False):
    return filled(sample_sheet(evidence, size, seed, by_verdict), OLD, NEW)


def labelled(evidence, gold):
    return with_more_gold(evidence, gold, Options())


def unknown(evidence):
    return np.average(coverage_of(evidence.tally).unknown, weights=evidence.tally.weight)


THEN, NOW = counted(shown(OLD)), counted(shown(OLD, NEW))


def test_lots_never_change():
    """Sheets that users have stored depend on them."""
    items = pd.DataFrame({"input": ["Why?", "Why?", None], "output": ["Because.", "Because.", None]})
    assert lots_of(fingerprints(items, pd.Index(["a", "b", "c"])), 0).tolist() == [199784447, 51163449, 839376766]


def test_lots_are_uniform_and_unrelated_between_seeds():
    first, second = (lots_of(NOW.tally.fingerprints, seed) / 2**30 for seed in (0, 1))
    assert np.abs(np.sort(first) - np.linspace(0, 1, 1200)).max() < 1.63 / 1200**0.5  # Kolmogorov's bound at 1%
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.08


@pytest.mark.parametrize("weight", [None, 2.5e-7, 1e12])
def test_a_mark_is_read_as_it_was_written(weight):
    draw = Draw(True, 7, 300, "00ab12", 5, weight)
    assert Draw.of_mark(f" {draw.mark.upper()}") == draw
    assert Draw.of_mark(draw.mark[1:]) is None


@pytest.mark.slow
@pytest.mark.parametrize("by_verdict", [False, True])
def test_a_sheet_is_whole_in_its_own_log_and_in_any_part_of_it(by_verdict):
    part = counted(shown(OLD).sample(frac=0.7, random_state=0).rename(columns={"input": "question"}))
    for seed in range(8):
        sheet = drawn(THEN, 60, seed, by_verdict)
        for evidence in (labelled(THEN, sheet), labelled(THEN, sheet.head(20)), labelled(part, sheet)):
            assert unknown(evidence) == 0
            assert label_weights(evidence.tally, None) is None


@pytest.mark.slow
@pytest.mark.parametrize("by_verdict", [False, True])
def test_the_new_share_of_a_log_that_kept_its_size_is_found(by_verdict):
    window = counted(shown(OLD[120:], NEW[:120]))
    shares = [unknown(labelled(window, drawn(THEN, 60, seed, by_verdict))) for seed in range(20)]
    assert np.mean(shares) == pytest.approx(0.4, abs=0.05)


def test_growth_is_never_taken_for_less_than_it_is():
    for seed in range(10):
        assert 0.75 - 1e-9 <= unknown(labelled(NOW, drawn(THEN, 60, seed))) < 0.87


@pytest.mark.parametrize("seed", [0, 5])
def test_the_next_sheet_takes_the_new_items_until_the_first_is_whole(seed):
    first = drawn(THEN, 20)
    grown = labelled(NOW, first)
    (gaps,) = coverage_of(grown.tally).gaps.values()
    more = drawn(grown, len(gaps), seed)
    assert more["item"].isin(NEW["item"]).all()
    whole = labelled(NOW, pd.concat([first, more]))
    assert unknown(whole) == 0 and label_weights(whole.tally, None) is None


@pytest.mark.slow
@pytest.mark.parametrize("how", ["in part", "under another seed", "with no record"])
def test_labels_of_two_logs_weigh_as_the_items_do(how):
    def new_share(seed):
        gold = [drawn(THEN, 60, seed)]
        if how == "with no record":
            gold = [plain_labels(OLD, 60, seed), plain_labels(pd.concat([OLD, NEW]), 40, seed)]
        elif how == "in part":
            gold.append(drawn(labelled(NOW, gold[0]), 30, seed))
        else:
            gold.append(drawn(NOW, 40, seed + 100))
        evidence = labelled(NOW, pd.concat(gold).drop_duplicates("item"))
        of_labels = np.average(
            evidence.tally.items.index.isin(NEW["item"]), weights=label_weights(evidence.tally, None)
        )
        return of_labels + (1 - of_labels) * unknown(evidence)

    assert np.mean(list(map(new_share, range(12)))) == pytest.approx(0.75, abs=0.06)


def test_labels_with_no_record_show_growth_by_where_they_lie():
    for log in (shown(OLD, NEW), shown(NEW, OLD), shown(OLD, NEW).sample(frac=1, random_state=0)):
        assert unknown(labelled(counted(log), plain_labels(OLD, 60))) == pytest.approx(0.75, abs=0.02)
    assert not coverage_of(labelled(NOW, plain_labels(OLD, 60)).tally, "random").unknown.any()


def test_so_does_an_old_sheet_that_was_drawn_by_verdict():
    sheet = drawn(THEN, 60, by_verdict=True).drop(columns="gold_draw")
    assert unknown(labelled(NOW, sheet)) == pytest.approx(0.75, abs=0.03)
    assert unknown(labelled(counted(shown(OLD.sort_values("verdict"))), sheet)) == 0


@pytest.mark.slow
def test_random_labels_and_the_first_rows_raise_no_alarm():
    everything = pd.concat([OLD, NEW])
    golds = [plain_labels(everything, size, seed) for size in (10, 100) for seed in range(15)]
    for gold in [*golds, plain_labels(OLD[:30], 30)]:
        evidence = labelled(NOW, gold)
        assert unknown(evidence) == 0 and label_weights(evidence.tally, None) is None


def test_a_sheet_is_drawn_by_weight_in_any_unit():
    log = shown(OLD, NEW).assign(w=[9] * 300 + [1] * 900)
    heavy = counted(log, columns={"weight": "w"})
    sheets = [drawn(heavy, 30, seed) for seed in range(20)]
    assert pd.concat(sheets)["item"].isin(OLD["item"]).mean() == pytest.approx(0.75, abs=0.05)
    in_shares = labelled(counted(log.assign(w=log["w"] / 3600), columns={"weight": "w"}), sheets[0])
    assert unknown(in_shares) == 0 and label_weights(in_shares.tally, None).sum() > 29
    unweighted = labelled(NOW, sheets[0]).tally
    weights = label_weights(unweighted, None)[unweighted.anchors >= 0]
    assert weights.max() / weights.min() == pytest.approx(9, rel=0.1)
