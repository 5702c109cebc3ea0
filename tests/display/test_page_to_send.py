"""The report and its brief, as their reader gets them: with no script, on a phone, on paper and in Firefox."""

import html
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from doubtful import Reader, two_flags, written
from lives import filled, nights, plain_labels, run, shown, versions
from simulated import MARKUP, several_criteria, several_systems

import llm_judge_lsm as lsm
from llm_judge_lsm.analysis import grounds
from llm_judge_lsm.core.findings import warning
from llm_judge_lsm.display.charts.vega_lite import BLUE
from llm_judge_lsm.display.pages import blocks
from llm_judge_lsm.display.pages.folders import Folders
from llm_judge_lsm.display.text.caveats import BY_CODE, MEANINGS, Caveats

LOG = run(1, 0.75, size=80)
OF_AN_ITEM_OR_A_COMMAND = r"What is asked|Reply \w to|\bq\d|judge-lsm \w+ |lsm\.\w|`| --\w"
QUIET_FIREFOX = {
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "toolkit.telemetry.enabled": False,
    "toolkit.telemetry.unified": False,
    "app.normandy.enabled": False,
    "app.update.enabled": False,
    "extensions.update.enabled": False,
    "browser.safebrowsing.downloads.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "browser.region.update.enabled": False,
    "dom.push.connection.enabled": False,
}


@pytest.fixture
def undrawn(monkeypatch):
    """For tests of the words, as drawing is most of a page's time. A chart is then its specification."""
    monkeypatch.setattr(blocks, "for_any_screen", lambda spec: html.escape(str(spec["datasets"])))


@pytest.fixture
def brief(tmp_path, undrawn):
    def text_of(*runs, **options):
        page = lsm.report(*runs, out=tmp_path / "brief.html", brief=True, **options).read_text()
        text = words_of(page)
        assert "<script" not in page and not re.search(OF_AN_ITEM_OR_A_COMMAND, text.partition("with llm-")[2][10:])
        return text

    return text_of


def words_of(page):
    body = page.partition("<body")[2].partition("<script")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def printed_pages(page):
    return max(len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) for paper in ("A4", "Letter"))


# Charts


def test_a_chart_is_svg_in_which_a_name_stays_text(tmp_path):
    table = several_systems({"<b>&old": 0.5, "</svg><script>": 0.8}, cases=40, labelled=0)
    page = lsm.report(table, out=tmp_path / "brief.html", brief=True).read_text()
    (svg,) = re.findall(r'class="drawing">(.*?)</div>', page)
    assert {"<b>&old", "</svg><script>"} <= set(ElementTree.fromstring(svg).itertext())
    assert "<script" not in page


# Folders


@pytest.mark.parametrize(
    ("sources", "text", "sent"),
    [
        (["/home/jo/evals/run.csv"], "judge-lsm label /home/jo/evals/run.csv", "judge-lsm label run.csv"),
        (["my evals/run 1.csv"], "label 'my evals/run 1.csv' --gold ../a/g.csv", "label 'run 1.csv' --gold g.csv"),
        (["/srv/a b/nights/"], "track '/srv/a b/nights' --out '/srv/a b/nights/x.csv'", "track 'nights' --out 'x.csv'"),
        ([], "Passed over it. /Users/Jo Doe/Acme, Inc/run.jsonl: empty.", "Passed over it. run.jsonl: empty."),
        ([], r"C:\Users\Jo Doe\gold.xlsx holds no gold labels yet.", "gold.xlsx holds no gold labels yet."),
        ([], """label '/home/o'"'"'hara/run.csv'""", "label 'run.csv'"),
        ([], 'From "/x/old/run.csv" to "/x/new/run.csv".', 'From "old/run.csv" to "new/run.csv".'),
        (["/x/old/r.csv", "/x/new/r.csv"], 'In "/home/jo/a...b/new/r.csv"', 'In "new/r.csv"'),
        (["openai/run.csv"], "openai/gpt-4o / t=0 on /v1/chat, https://a.b/c.json", None),
    ],
)
def test_paths_lose_their_folders_and_nothing_else_does(sources, text, sent):
    assert Folders(sources, [text]).removed_from(text) == (sent or text)


@pytest.mark.parametrize("flags", [[], ["--brief"]])
def test_no_folder_is_in_the_page_of_two_files_of_one_name(cli, tmp_path, undrawn, flags):
    folder = tmp_path / "secret client" / ("secret-" * 9)
    for name, log in zip(("old", "new"), versions(0, size=40), strict=True):
        (folder / name).mkdir(parents=True)
        table = shown(log).assign(input=log["input"] + " See src/data.csv")
        table.assign(verdict=log["verdict"][1:]).to_csv(folder / name / "run.csv", index=False)
    assert cli("report", folder / "old/run.csv", folder / "new/run.csv", *flags)[0] == 0
    page = (tmp_path / "report.html").read_text().partition("<script")[0]
    assert "secret" not in page and tmp_path.parts[1] + "/" not in page
    assert "Of old/run.csv, new/run.csv." in page and '"new/run.csv"' in words_of(page)
    assert flags or ("judge-lsm label 'old/run.csv' 'new/run.csv'" in words_of(page) and "src/data.csv" in page)


def test_no_folder_is_in_the_findings_of_a_result(tmp_path, undrawn):
    (folder := tmp_path / "secret" / "run").mkdir(parents=True)
    shown(LOG).to_csv(folder / "run.csv", index=False)
    (folder / "notes.md").touch()
    (tmp_path / "secret" / "gold.csv").write_text("item,gold\nq1,\n")
    result = lsm.fit(folder, gold=tmp_path / "secret" / "gold.csv")
    page = lsm.report(result, out=tmp_path / "report.html").read_text().partition("<script")[0]
    assert "secret" not in page and "gold.csv holds no gold labels yet" in page and "notes.md" in page


# The brief


def test_the_brief_gives_the_figure_and_what_it_rests_on(brief):
    result = lsm.fit(shown(LOG), gold=plain_labels(LOG, 30))
    text = brief(result)
    assert f"Pass rate, corrected with 30 labels {result.prevalence}" in text and "It wrongly passes" in text
    assert not result.warnings and not re.search("not checked|with care|Do not rely", text)


def test_the_brief_of_two_judges_with_no_labels_gives_each_ones_rate(brief):
    old, new = shown(LOG), shown(LOG).assign(verdict=["pass"] * 76 + ["fail"] * 4)
    text = brief({"old": old.assign(prompt="old"), "new": new.assign(prompt="new")})
    assert f"{old['verdict'].eq('pass').mean():.1%}" in text and "95.0%" in text


def test_an_uncorrected_brief_says_so_above_its_figure(brief):
    result = lsm.fit(shown(LOG))
    text = brief(result)
    assert text.index("not checked against enough labels") < text.index(f"uncorrected {result.raw}")
    assert f"anywhere from {result.prevalence.low:.1%} to {result.prevalence.high:.1%}" in text


def test_a_brief_of_votes_alone_is_unchecked_too(brief):
    assert "not checked against enough labels" in brief(lsm.simulate(items=60, labelled=0).drop(columns="truth"))


def test_a_doubt_about_the_reading_stands_above_the_figure(brief, plugin, tmp_path):
    plugin(Reader())
    text = brief(written(two_flags(), tmp_path / "run.unsure"))
    assert text.index("Do not rely on this yet") < text.index("uncorrected")
    assert "may have been misread" in text and "Another reading gives a pass rate of 40.0%" in text


def test_a_broken_ground_is_told_in_plain_words(brief):
    failed = LOG[LOG["verdict"] == "fail"]
    result = lsm.fit(shown(LOG).assign(verdict=LOG["verdict"][:-3]), gold=plain_labels(failed, len(failed)))
    assert any(ground.stops_a_gate for ground in result.grounds)
    text = brief(result)
    assert "Do not rely on this yet" in text and "not a fair sample" in text and "have no verdict" in text


def test_no_warning_and_no_broken_ground_goes_untold():
    assumptions = [each for each in vars(grounds).values() if isinstance(each, grounds.Assumption)]
    for assumption in assumptions:
        assert Caveats([], [assumption.broken("q1")]).warnings
        assert "allow for that" in Caveats([], [assumption.broken("q1", allowed_for=True)]).notes[0]
    assert Caveats([warning("of_a_plugin", "q1")], []).warnings == [
        "The full report has 1 more warning about this input."
    ]
    assert len(BY_CODE) == len(" ".join(MEANINGS.values()).split())


def test_two_versions_give_the_change_from_old_to_new(brief):
    before, after = versions(0, size=60)
    runs = {"old": shown(before), "new": shown(after)}
    raw = lsm.diff(*runs.values())
    text = brief(runs)
    assert 'from "old" to "new", uncorrected' in text and "Undecided" in text and "not checked" in text
    assert f"{100 * raw.change.value:+.1f} points" in text
    change = lsm.diff(*runs.values(), gold=filled(raw.sample(40), before, after))
    text = brief(change)
    assert f"corrected with 40 labels {100 * change.change.value:+.1f} points" in text and "not checked" not in text


def test_the_full_report_of_two_versions_opens_with_the_same_change(tmp_path, undrawn):
    runs = [shown(log) for log in versions(0, size=40)]
    page = lsm.report(*runs, out=tmp_path / "report.html").read_text()
    assert re.findall("<h2>(.*?)</h2>", page)[:2] == ["The change", "Summary"]
    assert f"{100 * lsm.diff(*runs).change.value:+.1f} points" in words_of(page.partition("<h2>Summary")[0])


def test_a_folder_of_nights_gives_the_trend(brief, tmp_path):
    (folder := tmp_path / "nights").mkdir()
    for name, log in nights(0, [0.9, 0.9, 0.2], size=60).items():
        shown(log).to_csv(folder / f"{name}.csv", index=False)
    text = brief(folder)
    assert 'over 3 runs, UNCORRECTED: 1 alarm, at "night-3"' in text and 'fell on "night-3"' in text
    assert "not checked against enough labels" in text and "No run has labels" in text


def test_several_criteria_have_a_line_each(brief):
    text = brief(lsm.overview(several_criteria(safety=0.5, tone=0.9)[0]))
    assert re.search(r"safety Pass rate.*uncorrected; truth may be.*tone Pass rate", text)


# In browsers


@pytest.fixture(scope="module")
def sent(rich, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sent")
    return [lsm.report(rich, out=folder / f"{brief}.html", title=MARKUP, brief=brief) for brief in (False, True)]


@pytest.mark.slow
def test_the_report_with_no_script_on_a_phone_and_on_paper(page, sent):
    still = page.context.browser.new_page(java_script_enabled=False)
    still.goto(sent[0].as_uri())
    still.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
    for width in (320, 768):
        still.set_viewport_size({"width": width, "height": 700})
        assert still.locator(".drawing svg:visible").count() == still.locator(".chart").count() >= 5
        boxes = "document.querySelectorAll('html, .scroll')"
        assert still.evaluate(f"[...{boxes}].filter((box) => box.scrollWidth > box.clientWidth + 1).length") == 0
    assert still.locator("img").count() == 0 and still.locator(".scroll").count() >= 3

    page.goto(sent[0].as_uri())
    page.wait_for_function("!document.querySelector('section > .lsm > .block > .chart:not(:has(svg))')")
    assert page.locator(".drawing:visible").count() == 0
    assert printed_pages(page) <= 5
    page.emulate_media(media="print")
    assert page.locator(".drawing:visible").count() >= 5 and page.locator(".chart:visible").count() == 0
    assert (page.faults, page.outside) == ([], [])


@pytest.mark.slow
def test_a_crowded_brief_prints_on_one_page(page, tmp_path, monkeypatch):
    series = nights(0, [0.95, 0.95, 0.05], size=30)
    criteria = [f"criterion {number} with a rather long name, as some have" for number in range(12)]
    crowded = {name: shown(*(log.assign(criterion=each) for each in criteria)) for name, log in series.items()}
    one = {name: shown(log) for name, log in series.items()}
    monkeypatch.setattr(Caveats, "warnings", list(MEANINGS)[:12])
    for runs in (crowded, one):
        page.goto(lsm.report(lsm.track(runs), out=tmp_path / "brief.html", brief=True).as_uri())
        assert printed_pages(page) == 1


@pytest.mark.slow
@pytest.mark.parametrize("which", [0, 1], ids=["report", "brief"])
def test_firefox_shows_the_charts_with_no_script(sent, tmp_path, which):
    if not shutil.which("firefox-esr"):
        pytest.skip("firefox-esr is not on PATH")
    image = pytest.importorskip("PIL.Image")
    settings = QUIET_FIREFOX | {"javascript.enabled": False}
    (tmp_path / "user.js").write_text("".join(f'user_pref("{k}", {str(v).lower()});\n' for k, v in settings.items()))
    picture = tmp_path / "page.png"
    flags = ["--headless", "--offline", "--no-remote", "--profile", tmp_path, "--window-size=500,1500"]
    command = [shutil.which("firefox-esr"), *flags, "--screenshot", picture, sent[which].as_uri()]
    subprocess.run(command, env={"HOME": str(tmp_path)}, check=True, capture_output=True, timeout=180)
    pixels = np.asarray(image.open(picture).convert("RGB"), int)[:, 40:]  # past the blue rule beside each answer
    assert (abs(pixels - list(bytes.fromhex(BLUE[1:]))).max(axis=2) < 4).sum() > 30  # a chart's dots
