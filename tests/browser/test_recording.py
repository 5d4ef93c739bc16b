import re

import numpy as np
from playwright.sync_api import expect

import livesampen
from tests.browser.actions import (
    MARKUP,
    beats,
    chart,
    downloaded_rows,
    drag_across,
    panel,
    press,
    read_point,
    shown,
    window,
)

_DROP = """(files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
    const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
    document.querySelector("main").dispatchEvent(event);
}"""


def drop(page, name, lines, *others):
    files = [(name, lines), *others]
    page.evaluate(_DROP, [[name, "\n".join(map(str, lines))] for name, lines in files])


def analyse(page, **typed):
    for label, text in typed.items():
        panel(page, "Settings").get_by_label(label, exact=True).fill(text)
    press(page, "Analyse")


def test_a_dropped_file_is_analysed_and_its_text_stays_text(page, server, api):
    first, second = beats(700), beats(700, seed=1)
    page.goto(server.url)
    rows = [f"{a},{b}" for a, b in zip(first, second, strict=True)]
    drop(page, "<i>night.csv", [f"left,{MARKUP}", *rows])
    expect(page.get_by_role("heading", name="<i>night.csv")).to_be_visible()
    page.get_by_role("button", name=MARKUP).click()
    expect(panel(page, "Recording")).to_contain_text("700 samples")
    expect(page.locator(".value")).to_have_text(shown(livesampen.sample_entropy(second)))
    expect(page.locator("main :is(img, i)")).to_have_count(0)

    page.get_by_label("Window", exact=True).fill("400")
    page.get_by_label("Template length m").fill("1")
    press(page, "Analyse")
    expect(page.locator(".value")).to_have_text(shown(livesampen.sample_entropy(second, m=1)))
    rows = downloaded_rows(page, "Recording")
    rolling = livesampen.rolling(second, 400, m=1)
    assert [float(row["sampen"]) for row in rows] == rolling.sampen.tolist()
    assert rows[0]["signal"].startswith("'=1+1<img")
    press(page, "Compute the m–r profile")
    expect(panel(page, "m–r profile")).to_contain_text("Of 700 samples")
    assert api.get("/v1/sensors").json()["sensors"] == []


def test_a_chosen_file_is_replayed_whole(page, server, api, tmp_path):
    samples = [*beats(2500), None, *beats(2499, seed=1)]
    np.save(tmp_path / "Résumé 1.npy", np.array(samples, float))
    page.goto(f"{server.url}/#/recording")
    with page.expect_file_chooser() as chooser:
        press(page, "Choose a file")
    chooser.value.set_files(tmp_path / "Résumé 1.npy")
    page.get_by_label("Window", exact=True).fill("5000")
    page.get_by_label("Speed").fill("100000")
    press(page, "Replay")
    expect(page.locator(".source")).to_contain_text("Replayed all 5,000 samples")
    expect(page.get_by_role("heading", name="resume-1", exact=True)).to_be_visible()
    assert window(api, "resume-1") == samples


def test_beats_that_a_device_left_out_can_be_marked(page, server):
    page.goto(server.url)
    intervals = np.array(beats(100)) / 1000
    rows = [f"{at:.6f},{rr:.6f}" for at, rr in zip(intervals.cumsum(), intervals, strict=True)]
    drop(page, "IBI.csv", ["1600000000.000000, IBI", *rows[:50], *rows[55:]])
    expect(page.get_by_label("Speed")).to_have_value(re.compile(r"^1\.2"))
    expect(chart(page, "The beat intervals").locator(".chart-gaps")).to_have_text("No beats")
    page.get_by_role("combobox", name="Signal").select_option("plain")
    analyse(page)
    press(page, "Match nothing across the gaps")
    gaps = chart(page, "The recording's samples").locator(".chart-gaps")
    expect(gaps).to_have_text("Missing samples")


def test_the_step_skips_no_sample_and_a_zoom_brings_detail(page, server):
    samples = beats(30_000)
    page.goto(server.url)
    drop(page, "long.txt", samples)
    analyse(page, Window="20", Tolerance="1")
    expect(page.get_by_text("Window 20, step 20: 1,500 windows.")).to_be_visible()
    drag_across(page, chart(page, "The recording's samples"), 0.5, 0.52)
    expect(page.get_by_text(re.compile(r"step 1: \d+ windows in this stretch"))).to_be_visible()
    page.get_by_label("From", exact=True).fill("1000")
    page.get_by_label("To", exact=True).fill("1,203")
    press(page, "Show")
    expect(page.get_by_text("204 windows in this stretch")).to_be_visible()
    value = shown(livesampen.sample_entropy(samples[1183:1203], r=1))
    expect(read_point(chart(page, "SampEn over time"), "End")).to_contain_text(value)

    analyse(page, Step="50")
    expect(panel(page, "Recording")).to_contain_text("60% of the samples are in no window")
    rows = downloaded_rows(page, "Recording")
    assert [int(row["index"]) for row in rows] == list(range(20, 30_001, 50))


def test_every_measure_takes_its_options(page, server):
    x, y = beats(200), beats(200, seed=1)
    page.goto(server.url)
    drop(page, "two.csv", ["x,y", *(f"{a},{b}" for a, b in zip(x, y, strict=True))])
    page.get_by_role("button", name="column 1").click()
    cases = {
        "fuzzy": ({"Power": "3"}, livesampen.fuzzy_entropy(x, power=3)),
        "cross": ({"Other column": "y"}, livesampen.cross_sample_entropy(x, y)),
        "cosen": ({"Tolerance": "20"}, livesampen.cosen(x, tolerance=20)),
        "estimate": ({}, livesampen.estimate_sample_entropy(x).sampen),
        "hierarchical": ({"Levels": "2"}, livesampen.hierarchical_entropy(x, levels=2)[1][0]),
        "orders": ({"Delay": "2"}, livesampen.sample_entropy(x, delay=2)),
    }
    for measure, (typed, value) in cases.items():
        expect(page.get_by_text("Of the whole recording")).to_be_visible()
        page.get_by_role("combobox", name="Measure", exact=True).select_option(measure)
        analyse(page, **typed)
        expect(page.locator(".figures")).to_contain_text(
            shown(value).replace("-", "\N{MINUS SIGN}")
        )
        expect(page.locator("[data-tone=error]")).to_have_count(0)
    assert "orders_2" in downloaded_rows(page, "Recording")[0]


def test_cosen_takes_a_unit_and_cross_entropy_a_second_file(page, server):
    x, y = np.array(beats(200)), beats(200, seed=1)
    page.goto(server.url)
    drop(page, "first.txt", x / 1000, ("second.txt", y))
    measure = page.get_by_role("combobox", name="Measure", exact=True)
    expect(page.get_by_text("Of the whole recording")).to_be_visible()
    expect(page.get_by_role("combobox", name="Unit")).to_be_hidden()
    measure.select_option("cosen")
    page.get_by_role("combobox", name="Unit").select_option("s")
    analyse(page)
    value = shown(livesampen.cosen(x)).replace("-", "\N{MINUS SIGN}")
    expect(page.locator(".figures")).to_contain_text(value)

    measure.select_option("cross")
    page.get_by_role("combobox", name="Other series from").select_option("second.txt")
    analyse(page)
    expect(page.locator(".figures")).to_contain_text(shown(livesampen.cross_sample_entropy(x, y)))
    expect(page.locator("[data-tone=error]")).to_have_count(0)
    page.reload()
    drop(page, "first.txt", x / 1000)
    expect(page.get_by_text("Drop second.txt here too").first).to_be_visible()


def test_a_dropped_ecg_shows_its_beats_and_what_was_rejected(page, server, api):
    rate = 130
    times = np.cumsum([*beats(60), 480, 1120, *beats(60, seed=1)]) / 1000
    seconds = np.arange(int(rate * (times[-1] + 0.5))) / rate
    ecg = np.exp(-(((seconds[:, None] - times) / 0.012) ** 2)).sum(axis=1).round(3)
    page.goto(server.url)
    drop(page, "chest.txt", ecg)
    page.get_by_role("combobox", name="Signal").select_option("ecg")
    analyse(page)
    expect(page.locator("main [data-tone=error]")).to_contain_text("needs its samples a second")
    page.get_by_label("Error bar").check()
    analyse(page, **{"Samples a second": str(rate), "Window": "1m", "Step": "10s"})

    intervals = livesampen.heart.intervals(ecg, rate)
    rejected = int(np.isnan(intervals.nn).sum())
    assert 2 <= rejected <= 4
    expect(page.locator(".value")).to_have_text(shown(livesampen.sample_entropy(intervals.nn)))
    expect(chart(page, "The beat intervals")).to_contain_text(f"{rejected} rejected")
    expect(chart(page, "SampEn over time").locator("path.band")).to_be_attached()
    marks = chart(page, "The ECG and its beats").locator(".symbols")
    counts = [each.get_attribute("d").count("M") for each in marks.all()]
    assert counts == [len(livesampen.heart.beats(ecg, rate)) - rejected, rejected]
    axes = page.locator(".stacked .chart-area > svg > g:has(.baseline) text").evaluate_all(
        "ticks => ticks.map((tick) => [tick.textContent, tick.getAttribute('x')])"
    )
    assert axes == 3 * axes[: len(axes) // 3]
    assert "1:00" in dict(axes)
    assert [row["end"] for row in downloaded_rows(page, "Recording")] == ["60", "70", "80", "90"]

    page.get_by_label("Speed").fill("100000")
    press(page, "Replay")
    expect(page.locator(".source")).to_contain_text("Replayed all")
    wanted = {"signal": "ecg", "rate": rate, "duration": 60, "measures": ["ci"]}
    assert api.get("/v1/sensors/chest").json()["settings"].items() >= wanted.items()


def test_every_dropped_file_is_offered_and_back_keeps_the_settings(page, server):
    first, second = beats(400), beats(400, seed=1)
    page.goto(server.url)
    drop(page, "first.txt", first, ("second.txt", second))
    analyse(page, **{"Template length m": "1"})
    value = shown(livesampen.sample_entropy(first, m=1))
    expect(page.locator(".value")).to_have_text(value)
    page.get_by_role("link", name="second.txt").click()
    expect(page.locator(".value")).to_have_text(shown(livesampen.sample_entropy(second)))
    page.go_back()
    expect(page.locator(".value")).to_have_text(value)
    page.reload()
    expect(page.get_by_role("heading", name="Drop first.txt here")).to_be_visible()
    drop(page, "first.txt", first)
    expect(page.locator(".value")).to_have_text(value)
    expect(page.get_by_label("Template length m")).to_have_value("1")


def test_a_bad_file_says_what_is_wrong(page, server):
    page.goto(server.url)
    drop(page, "bad.txt", [*beats(300), "<oops>", *beats(5)])
    expect(page.locator("main [data-tone=error]")).to_contain_text("301")
    expect(page.locator("main [data-tone=error]")).to_contain_text("<oops>")
    drop(page, "empty.txt", [])
    expect(page.locator("main [data-tone=error]")).to_have_text("The file is empty.")
