"""The labeller, without a browser."""

from pathlib import Path

import pandas as pd
import pytest
from simulated import MARKUP, filled_in, one_verdict, preferences, several_criteria
from windows import Window

import llm_judge_lsm as lsm


@pytest.fixture
def path(tmp_path):
    return tmp_path / "gold.csv"


@pytest.fixture(scope="module")
def log():
    table = one_verdict(prevalence=0.4)[0]
    return table.assign(answer="answer to " + table["item"], reason="the judge's own words")


def labeller(*args, **options):
    return Window(lsm.label(*args, **options))


def test_it_saves_at_once_resumes_and_refits(verdicts, path):
    unlabelled = lsm.fit(verdicts, gold=False)
    order, window = unlabelled.sample(4)["item"].tolist(), labeller(unlabelled, path)
    assert window.item == order[0] and "vote" not in window.html
    for key in "ysnu":
        window.press(key)
    assert pd.read_csv(path).set_index("item")["gold"].dropna().to_dict() == {order[0]: 1}
    window = labeller(unlabelled, path).press("n")
    assert (window.item, window.text("progress")) == (order[3], "2 of 30")
    result = window.widget.result
    assert result.labels["gold"].dropna().to_dict() == {order[0]: 1, order[2]: 0}
    assert result.prevalence == lsm.fit(verdicts.drop(columns="gold"), gold=path).prevalence
    best = result.judges.sort_values("error").iloc[0]
    assert f"{result.prevalence} False positives {best.fpr:.1%}" in window.caught_up().text("figures")
    assert [file.name for file in path.parent.iterdir()] == ["gold.csv"]


def test_an_answer_lands_only_on_the_item_that_it_names(log, path):
    window, other = labeller(log, path), labeller(log, path)
    first, seen = window.item, dict(window.state)
    assert "nothing was saved" in window.press("y").press("y", **seen).notice
    assert "nothing was saved" in other.press("n").notice and other.item == window.item
    assert pd.read_csv(path)[["item", "gold"]].to_numpy().tolist() == [[first, "pass"]]
    for item in ("", "[]", '["", "no such item"]', "7"):
        window.press("y", item=item)
    assert len(pd.read_csv(path)) == 1


def test_all_the_text_shows_beside_what_it_is_judged_by(log, path):
    long = "Let me think. " * 5000 + MARKUP + " Final answer: 42"
    window = labeller(log.assign(answer=long, rubric="Be **right**.", reference="42", contexts="A text."), path)
    main, beside = window.parts["item"].split('class="block beside"')
    assert main.count("Let me think.") == 5000 and "Final answer: 42" in main and MARKUP not in main
    assert "<strong>right</strong>" in beside and "A text." in beside and "own words" not in window.html
    assert "Be **right**." in window.set(typed="yes").html
    assert "own words" in window.press("y").parts["last"]


def test_it_stops_at_the_target_and_goes_on_when_asked(log, path):
    window = labeller(log, path, target=2).press("y").press("s").press("n").caught_up()
    assert window.text("progress") == "2 of 2" and 'data-key="y"' not in window.html
    assert "corrected with 2 labels" in window.text(
        "end"
    ) and f"lsm.dashboard(result, gold={str(path)!r})" in window.text("end")
    assert (window.set("more").text("progress"), window.parts["end"]) == ("2 of 30", "")
    few = labeller(log.head(2), path.with_name("few.csv")).press("y").press("n")
    assert "Every item has an answer" in few.text() and few.press("u").text("progress") == "1 of 2"


def test_a_second_person_gets_the_same_items_and_undoes_only_their_own(log, path):
    ann = labeller(log, path, rater="Ann")
    first = ann.item
    ann.press("y", comment="=a close call").press("n")
    bo = labeller(log, path).set(rater="Bo")
    assert (bo.item, bo.text("progress")) == (first, "0 of 30")
    bo.press("n", comment="no").press("u")
    assert (bo.item, bo.state["comment"]) == (first, "no")
    assert bo.press("u").press("n").state["comment"] == ""
    gold = pd.read_csv(path, keep_default_na=False)[["rater", "gold", "comment"]].to_numpy().tolist()
    assert gold == [["Ann", "pass", "'=a close call"], ["Ann", "fail", ""], ["Bo", "fail", "no"]]
    assert lsm.fit(log, gold=path).raters["labels"].to_dict() == {"Ann": 2, "Bo": 1}
    assert labeller(log, path, rater="Ann").press("y").text("progress") == "3 of 30"


def test_labels_with_no_name_are_not_a_named_persons(log, path):
    nameless, items = labeller(log, path), []
    for _ in range(3):
        items.append(nameless.item)
        nameless.press("y")
    bob = labeller(log, path, rater="bob")
    assert bob.text("progress") == "0 of 30" and "Labels with no name" in bob.text("last")
    assert [bob.item, bob.press("n").item, bob.press("n").item] == items
    assert (pd.read_csv(path).groupby("item")["gold_draw"].nunique(dropna=False) == 1).all()
    assert labeller(log, path).set(rater="unnamed").text("progress") == "3 of 30"


def test_a_name_is_kept_or_asked_for(log, path):
    ann = labeller(log, path).set(rater="Ann")
    assert Window(ann.widget).state["rater"] == "Ann"
    ann.press("y")
    assert labeller(log, path).press("y").state["rater"] == "Ann"
    assert labeller(log, path, rater="ann ").press("y").text("progress") == "3 of 30"
    labeller(log, path, rater="Bo").press("n")
    asked = labeller(log, path).caught_up()
    assert "Who is labelling?" in asked.text() and "data-key" not in asked.html and not asked.parts["end"]
    assert asked.set(rater="Bo").text("progress") == "1 of 30"
    gold = pd.read_csv(path)
    assert gold["rater"].tolist() == ["Ann", "Ann", "Ann", "Bo"]
    retyped = gold.assign(rater=["Ann", "ann", "ANN", "Bo"])
    assert lsm.fit(log, gold=retyped).raters["labels"].to_dict() == {"Ann": 3, "Bo": 1}


def test_undo_stops_at_a_change_of_name(log, path):
    window = labeller(log, path, rater="Ann").press("y").set(rater="Bo").press("n").press("u").press("u")
    assert "Nothing to undo" in window.notice
    assert pd.read_csv(path).dropna(subset="gold")["rater"].tolist() == ["Ann"]
    assert window.set(rater="ann").press("u").text("progress") == "0 of 30"


@pytest.mark.parametrize("earlier", ["a sheet", "ids", "two people"])
def test_the_printed_step_keeps_the_earlier_labels(log, path, earlier):
    sheet = filled_in(lsm.fit(log).sample(30), one_verdict(prevalence=0.4)[1])
    both = pd.concat([sheet.assign(rater="Ann"), sheet.head(4).assign(rater="Bo")])
    gold = {"a sheet": sheet, "ids": sheet[["item", "gold"]], "two people": both}[earlier]
    window = labeller(lsm.fit(log, gold=gold), path)
    for _ in range(6):
        window.press("y")
    result = lsm.fit(log, gold=path)
    assert result.labels["gold"].count() == 36 and result.prevalence == window.widget.result.prevalence
    assert lsm.fit(log, gold=[gold, path]).prevalence == result.prevalence


def test_answers_wait_while_the_file_is_open_in_a_spreadsheet(log, path, monkeypatch):
    window, rename = labeller(log, path).press("y"), Path.replace

    def refused(draft, target):
        if target == path:
            raise PermissionError(13, "Access is denied")
        return rename(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refused)
        window.press("n").press("y").press("u").press("n")
        assert "close it" in window.notice and window.text("progress") == "3 of 30"
        assert window.widget.result.labels["gold"].count() == 3
        assert pd.read_csv(path.with_name("gold-unsaved-1.csv"))["gold"].count() == 3
        pd.read_csv(path).assign(remark="typed there").to_csv(path, index=False)
    assert window.press("y").notice == "" and list(path.parent.iterdir()) == [path]
    gold = pd.read_csv(path)
    assert (gold["gold"].tolist(), gold["remark"][0]) == (["pass", "fail", "fail", "pass"], "typed there")


def test_it_writes_the_criterion_the_texts_and_the_draw(log, path):
    log = log.rename(columns={"verdict": "correctness"}).assign(question="Why " + log["item"], reference="So.")
    labeller(log, path).press("y").press("n")
    sheet = lsm.fit(log).sample(2).drop(columns="gold")
    assert pd.read_csv(path)[list(sheet)].to_numpy().tolist() == sheet.to_numpy().tolist()
    assert labeller(log.rename(columns={"correctness": "fluency"}), path).text("progress") == "0 of 30"


def test_it_goes_on_in_a_sheet_whose_ids_a_spreadsheet_changed(log, path):
    log = log.assign(item=[f"{number:04}" for number in range(len(log))])
    sheet = lsm.fit(log).sample(5)
    sheet.assign(item=sheet["item"].astype(int), gold=["pass", "fail", None, None, None]).to_csv(path, index=False)
    window = labeller(log, path)
    assert (window.item, window.press("y").text("progress")) == (sheet["item"][2], "3 of 30")
    assert pd.read_csv(path)["gold_draw"].tolist() == sheet["gold_draw"].tolist()


def test_criteria_are_asked_in_turn_on_each_item(path):
    log, truth = several_criteria(safety=0.5, tone=0.9)
    window = labeller(log, path, target=3)
    while window.state["item"]:
        assert f'on "{window.state["criterion"]}"' in window.text("answers")
        assert window.item not in window.text("last").split()
        window.press("y" if truth[window.item, window.state["criterion"]] == "pass" else "n")
    gold = pd.read_csv(path)
    assert gold["criterion"].tolist() == ["safety", "tone"] * 3 and gold["item"].nunique() == 3
    assert gold["gold"].tolist() == truth[pd.MultiIndex.from_frame(gold[["item", "criterion"]])].tolist()
    assert window.widget.result["tone"].prevalence == lsm.fit(log, criterion="tone", gold=path).prevalence
    assert "Next: Label 27 more items on each criterion" in str(window.widget.result)
    assert labeller(log, path, criterion="tone").text("progress") == "3 of 30"


def test_pairs_are_blind_and_shuffled_and_saved_by_system(path):
    table = preferences({"mine": 0.5, "theirs": 0}, items=40, labelled=0).drop(columns="gold")
    window, keys = labeller(table.assign(output_a="the good one", output_b="the bad one"), path), ""
    for _ in range(10):
        shown = window.text("item")
        assert "mine" not in shown and window.item not in shown
        keys += "1" if shown.index("good") < shown.index("bad") else "2"
        window.press(keys[-1])
    assert set(keys) == {"1", "2"} and pd.read_csv(path)["gold"].tolist() == ["a"] * 10


def test_a_rating_that_no_judge_gave_can_be_given(ratings, path):
    lenient = ratings.drop(columns=["gold", "truth"]).assign(verdict=ratings["verdict"].clip(3) + 1)
    result = labeller(lenient, path, scale="ordinal").press("1").press("5").widget.result
    assert result.mean_score == lsm.fit(lenient, scale="ordinal", gold=path).mean_score
    assert result.shares.index.tolist() == [1, 4, 5] and "no judge ever gave" in " ".join(result.warnings)


@pytest.mark.parametrize("suffix", ["csv", "json", "jsonl", "parquet", "xlsx"])
def test_a_drawn_sheet_is_filled_in(log, cli, suffix):
    log.to_csv("log.csv", index=False)
    cli("fit", "log.csv", "--sample", name := f"sheet.{suffix}", "--seed", "5")
    result = (
        labeller("log.csv", name, rater="007").press("y").press("n", comment="007").press("y").press("u").widget.result
    )
    first, second = lsm.fit(log).sample(2, 5)["item"]
    assert result.labels["gold"].dropna().to_dict() == {first: 1, second: 0}
    assert labeller("log.csv", name, rater="007").text("progress") == "2 of 30"


def test_it_keeps_a_sheets_other_columns_and_needs_no_fit_to_start(path):
    path.write_text("item;gold;remark\nitem-1;;=ask again\n")
    table = lsm.simulate(judges=1, repeats=1)
    window = labeller(table.assign(verdict=table["verdict"] * 4 + 1), path, threshold=3).press("y")
    assert pd.read_csv(path)["remark"][0] == "'=ask again"
    assert window.widget.result.labels["gold"].sum() == 1


def test_a_reviewed_item_is_asked_again_when_it_is_drawn(log, path):
    first, second = lsm.fit(log).sample(2)["item"]
    path.write_text(f"item,gold,gold_source,remark\n{second},pass,review,kept\n")
    window = labeller(log, path).press("y").press("n")
    assert pd.read_csv(path, keep_default_na=False)[["item", "gold", "remark"]].to_numpy().tolist() == [
        [first, "pass", ""],
        [second, "fail", "kept"],
    ]
    assert window.press("u").item == second


def test_labels_for_other_outputs_are_neither_used_nor_lost(log, path):
    log = log.head(2)
    window = labeller(log, path)
    first = window.item
    window.press("y").press("y")
    with pytest.raises(lsm.InputError, match=r"another output.*a file of their own"):
        lsm.label(log.assign(answer="new " + log["answer"]), path)
    changed = log.assign(answer=log["answer"].mask(log["item"] == first, "another"))
    window = labeller(changed, path)
    assert window.item == first and "went unused" in window.text("last")
    assert window.press("n").widget.result.labels["gold"][first] == 0 and len(pd.read_csv(path)) == 3


def test_it_draws_by_verdict_where_one_is_rare(path):
    log, truth = one_verdict(prevalence=0.95)
    window, sheet = labeller(log, path), lsm.fit(log).sample(6, design="by-verdict")
    for item in sheet["item"]:
        window.press("y" if truth[item] == "pass" else "n")
    columns = ["item", "gold_source"]
    assert pd.read_csv(path)[columns].to_numpy().tolist() == sheet[columns].to_numpy().tolist()
    assert window.widget.result.prevalence == lsm.fit(log, gold=path).prevalence


def test_an_answer_that_cannot_be_saved_says_so_and_stays_on_its_item(log, tmp_path):
    (folder := tmp_path / "labels").mkdir()
    window = labeller(log, folder / "gold.csv")
    first = window.item
    folder.rmdir()
    folder.write_text("")
    assert window.press("y", comment="kept").notice.startswith("Not saved. Cannot write")
    assert (window.item, window.state["comment"]) == (first, "kept")


def test_a_file_that_was_edited_between_sittings(log, path):
    first, second, third = lsm.fit(log).sample(3)["item"]
    path.write_text(f"Item;GOLD;Gold_Source;Skipped\n{first};Pass;Random;\n{second};;random;Yes\n")
    assert (labeller(log, path).item, labeller(log, path).text("progress")) == (third, "1 of 30")
    for emptied in ("", "item,gold,gold_source\r\n"):
        path.write_text(emptied)
        assert labeller(log, path).caught_up().press("y").widget.result.labels["gold"].dropna().to_dict() == {first: 1}


def test_undo_takes_back_this_windows_answer_however_the_file_was_sorted(log, path):
    window = labeller(log, path).press("y").press("y")
    third = window.item
    window.press("n")
    pd.read_csv(path)[::-1].to_csv(path, index=False)
    assert "Nothing to undo" in labeller(log, path).press("u").notice
    assert window.press("u").item == third and "vote" not in window.parts["item"]
    assert pd.read_csv(path)["gold"].dropna().tolist() == ["pass", "pass"]


def test_an_open_item_takes_its_answer_after_another_window_undid_an_earlier_one(log, path):
    one = labeller(log, path).press("y")
    other = labeller(log, path)
    second = other.item
    one.press("u")
    assert other.press("n").notice == ""
    assert pd.read_csv(path).dropna(subset="gold")["item"].tolist() == [second]


def test_a_pairs_label_follows_its_outputs_into_another_run(path):
    table = preferences({"new": 0.5, "old": 0}, items=40, labelled=0).drop(columns="gold")
    table = table.assign(output_a="good " + table["item"], output_b="bad " + table["item"])
    window = labeller(table, path)
    for _ in range(3):
        window.press("1" if window.text("item").index("good") < window.text("item").index("bad") else "2")
    exchanged = table.rename(columns=lambda name: name.replace("_a", "_x").replace("_b", "_a").replace("_x", "_b"))
    assert set(lsm.read(exchanged, gold=path)["gold"].dropna()) == {"b"}
    assert labeller(exchanged, path).text("progress") == "3 of 30"
    with pytest.raises(lsm.InputError, match="another output"):
        lsm.read(table.assign(output_a="newer"), gold=path)


def test_systems_are_labelled_blind_and_the_labels_serve_each_alone(log, path):
    runs = {
        name: log.rename(columns={"answer": "output"}).assign(output=log["answer"] + mark)
        for name, mark in {"mine": "!", "theirs": "?"}.items()
    }
    window = labeller(runs, path)
    for _ in range(8):
        assert "mine" not in window.text("item") and "theirs" not in window.text("item")
        window.press("y" if "!" in window.text("item") else "n")
    gold, given = lsm.read(runs["mine"], gold=path)["gold"].dropna(), pd.read_csv(path)["gold"]
    assert gold.tolist() == [1] * (given == "pass").sum() != []


def test_an_answer_takes_the_place_of_a_correction_in_the_log(log, path):
    first = lsm.fit(log).sample(1)["item"][0]
    corrected = log.assign(gold=(log["item"] == first).map({True: "pass"}), gold_source="review")
    result = labeller(corrected, path).press("n").widget.result
    assert result.labels.loc[first, ["gold", "gold_source"]].tolist() == [0, "random"]
    assert result.prevalence == lsm.fit(corrected, gold=path).prevalence
