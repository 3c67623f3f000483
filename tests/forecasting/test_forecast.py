"""The forecast command."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import expedition
from tests.helpers.cases import events
from tests.helpers.common import AWKWARD


@pytest.fixture
def log(tmp_path):
    frame = pd.DataFrame(events(1, 900)).astype(str)
    for name, part in (("all", frame), ("monday", frame[:400]), ("tuesday", frame[400:])):
        part.to_csv(tmp_path / f"{name}.csv", index=False)
    return frame


def test_the_figures_are_those_of_the_rows(cli, log):
    found, rows = cli("forecast", "all.csv", "--case", "case", "--json", "--out", "r.csv").json, pd.read_csv("r.csv")
    assert (
        list(rows)[:6] == ["step", "case", "item", "probability", "guess", "surprise"] and found["observations"] == 900
    )
    assert found["accuracy"] == (rows["item"] == rows["guess"]).mean() < found["top_5"] <= 1
    assert found["bits"] == pytest.approx(-np.log2(rows["probability"]).mean()) == rows["surprise"].mean()
    previous = log.groupby("case")["item"].shift().fillna("start")
    assert found["followed_last_accuracy"] == (log.groupby(previous)["item"].shift() == log["item"]).mean()
    assert found["next"][0]["case"] == log["case"].iloc[-1] and found["next"][0]["last"] == log["item"].iloc[-1]
    assert [each["step"] for each in found["surprising"]] == rows.loc[
        rows.groupby("case")["surprise"].idxmax()
    ].nlargest(5, "surprise")["step"].tolist()
    printed = cli("forecast", "all.csv", "--case", "case").out
    assert all(words in printed for words in ("Likely next", "the commonest item", "instead of", " times in "))


def test_tomorrow_continues_todays_model(cli, log, tmp_path):
    options = ["--case", "case", "--model", "m.model", "--json"]
    whole = cli("forecast", "all.csv", "--case", "case", "--json", "--out", "all.parquet").json
    for day in ("monday", "tuesday"):
        assert cli("forecast", f"{day}.csv", *options, "--out", f"{day}.parquet").status == 0
    days = pd.concat(map(pd.read_parquet, ["monday.parquet", "tuesday.parquet"]), ignore_index=True)
    assert days.equals(pd.read_parquet("all.parquet"))
    assert [each["items"] for each in cli("forecast", *options[2:]).json["next"]] == [
        each["items"] for each in whole["next"]
    ]
    assert cli("forecast", "all.csv", "--text", "--model", "m.model").refused("leave out --text")
    assert cli("forecast", "all.csv", "--group-by", "case", "--model", "m.model").refused("--case")
    assert cli("forecast", "monday.csv", "--model", "all.csv").refused("no saved forecaster") and cli(
        "forecast"
    ).refused("source")


def test_groups_have_models_of_their_own_however_many_jobs(log):
    seen = []
    table = expedition.forecast(log, group_by="case", jobs=2, progress=lambda *marks: seen.append(marks))
    alone = {name: expedition.forecast(own[["item"]]) for name, own in log.groupby("case")}
    assert all(
        own["probability"].tolist() == alone[name]["probability"].tolist() for name, own in table.groupby("sequence")
    )
    assert table.attrs["bits"] == pytest.approx(np.mean([own.attrs["bits"] for own in alone.values()]))
    assert seen[-1] == (900, 900)


def test_a_prompt_is_completed_and_a_long_line_is_not_cut(cli, tmp_path, guided_run):
    (tmp_path / "a.txt").write_text("  the cat sat on the mat\n\nthe dog ate my homework\n" * 30 + "x y" * 999)
    assert cli("forecast", "a.txt", "--prompt", "the dog a").out.startswith("the dog ate my homework\n")
    assert (
        cli("forecast", "a.txt", "--text", "--concepts", guided_run.path, "--json").json["observations"]
        == 47 * 30 + 2998
    )
    assert cli("forecast", "a.txt", "--concepts", guided_run.path).refused("--text")
    assert cli("forecast", "a.txt", "--text", "--case", "x").refused("--case")


def test_users_items_stay_text(cli, tmp_path):
    pd.DataFrame({"item": AWKWARD * 5}).to_parquet(tmp_path / "a.parquet")
    printed = cli("forecast", "a.parquet", "--top", 99, "--out", "r.csv").out
    assert "\x1b" not in printed and '"\'=1+1"' in (tmp_path / "r.csv").read_text("utf-8")
    assert cli("plot", "forecast", "a.parquet", "--out", "f.png").status == 0


def test_the_picture_shows_accuracy_and_names_the_surprise():
    ax = expedition.plot.forecast(list("abc" * 300 + "x" + "abc" * 30))
    assert ax.patches[0].get_data().values[20] == 1 and "x" in [text.get_text() for text in ax.figure.axes[1].texts]
    plt.close("all")


def test_it_works_in_river():
    from river import metrics

    from expedition.river import ContextClassifier

    model, accuracy = ContextClassifier("forecaster", context="user"), metrics.Accuracy()
    for label in "aabac" * 60:
        accuracy.update(label, model.predict_one({"user": 1}))
        model.learn_one({"user": 1}, label)
    assert accuracy.get() > 0.9


@pytest.mark.parametrize(("name", "peer"), [("helpdesk", 0.8318), ("sepsis", 0.6592), ("bpic2013_closed", 0.6213)])
def test_real_logs_are_forecast_better_than_by_the_peer_and_calibrated(data, name, peer):
    table = expedition.forecast(data / "process" / f"{name}.csv.xz", column="activity", case="case")
    tenths = table.assign(right=table["item"] == table["guess"]).groupby(table["confidence"] // 0.1)
    gaps = (tenths["right"].mean() - tenths["confidence"].mean()).abs()
    assert table.attrs["accuracy"] > peer and np.average(gaps, weights=tenths.size()) < 0.03
