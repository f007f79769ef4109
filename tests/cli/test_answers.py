"""`cwo best` and `cwo report`."""

import base64
import dataclasses
import re
from pathlib import Path

import pytest
from lxml import etree, html

from cwo_cli._answer import Answer
from cwo_cli._record.record import Record
from cwo_cli._study.reading import read_study
from cwo_cli._terminal import remarks
from tests.cli.bench import PLANE, SHEET, SOAP, best, bowl, cwo, study, write_rows

LIMITS = """
[parameters]
x = { low = 0.0, high = 1.0 }
[results]
gain = { goal = "maximize", min = 2 }
cost = { goal = "minimize" }
dirt = { max = 0.5 }
"""
TRADE_OFF = """x,gain,cost,dirt
0.1,1,1,0
0.2,2,2,0
0.3,3,9,0
0.4,5,4,0
0.5,6,8,0.5
0.6,9,1,0.6
0.7,9,1,
0.8,9,,0
0.9,,,0.1
"""


def test_the_best_row_with_the_models_interval():
    study(PLANE)
    grid = [{"x": x, "y": y} for x in (-5, -2, 1.5, 4) for y in (-5, -2, 1, 4)]
    write_rows([row | bowl(row) for row in grid])
    answer = best()["best"]
    assert (answer["row"], answer["parameters"]) == (11, {"x": 1.5, "y": -2})
    assert answer["results"] == {"loss": 0.25}
    assert answer["predicted"]["loss"]["low"] < 0.25 < answer["predicted"]["loss"]["high"]
    assert re.search(r"(?s)The best is row 11.*x +1.5.*loss +0.25 +\S+ \(\S+ to \S+\)", cwo("best"))


def test_the_front_has_only_rows_that_are_known_to_be_within_the_limits():
    study(LIMITS)
    Path("runs.csv").write_text(TRADE_OFF)
    answer = best()
    assert [pick["row"] for pick in answer["front"]] == [6, 5, 3]
    assert answer["best"]["row"] == 5
    assert "The front has 3 rows" in cwo("best")


def test_under_noise_a_lucky_row_is_not_the_answer():
    study(PLANE, "noisy = true")
    values = {(0, 0): [1, 1.2, 0.8, 1, 1.1, 0.9], (3, 3): [0.5, 5, 6, 5, 7, 6], (-3, 3): [8, 9, 7]}
    write_rows([{"x": x, "y": y, "loss": v} for (x, y), own in values.items() for v in own])
    answer = best()["best"]
    assert (answer["parameters"], answer["repeats"]) == ({"x": 0, "y": 0}, 6)
    assert answer["results"]["loss"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0.5,,,", "No row has a result yet"),
        ("0.5,failed,,", "Every finished row has failed"),
        ("0.5,1,1,0", "No row is known to meet every limit"),
        ("7,3,1,0", "within the study's ranges"),
    ],
)
def test_with_no_answer_it_says_why(row, message):
    study(LIMITS)
    Path("runs.csv").write_text(f"x,gain,cost,dirt\n{row}\n")
    assert message in cwo("best", code=1)
    assert not best(code=1)["feasible"]
    cwo("report")
    assert message in html.parse("report.html").getroot().text_content()


def test_the_report_has_every_part_loads_nothing_and_keeps_text_as_text():
    name = "<script>[red]$a_$</script>"
    study(LIMITS.replace("\nx =", f'\n"{name}" ='))
    Path("runs.csv").write_text(name + TRADE_OFF[1:] + "1,failed: <b>burnt</b>,,\n")
    assert name in cwo("best")
    cwo("report", "-o", "page.html")
    page = html.parse("page.html").getroot()
    assert page.xpath("//h2/@id") == ["answer", "progress", "front", "effects", "trust", "rows"]
    assert not page.xpath("//script | //link | //b")
    assert all(target.startswith(("#", "data:")) for target in page.xpath("//@src | //@href"))
    assert name in page.xpath("//th/text()")
    assert "failed: <b>burnt</b>" in page.xpath("//tbody/tr[10]/td/text()")
    images = [etree.fromstring(base64.b64decode(s.split(",")[1])) for s in page.xpath("//img/@src")]
    assert len(images) == 8
    assert any(name in image.itertext() for image in images)


def test_the_report_breaks_no_number_and_speaks_of_no_limits_where_there_are_none():
    study(PLANE)
    Path("runs.csv").write_text("x,y,loss\n1,-2e-05,3e-11\n2,2,4\n3,1,5\n4,4,failed\n")
    cwo("report")
    page = html.parse("report.html").getroot()
    assert {"-2e-05", "3e-11"} <= set(page.xpath("//span[@class='unbroken']/text()"))
    assert "By the model, a repeat does not fail with a chance" in page.text_content()
    assert "limit" not in page.text_content()


def test_a_chance_is_not_rounded_to_a_certainty(monkeypatch):
    study(SOAP)
    Path("runs.csv").write_text(SHEET)
    answer = Answer(Record(read_study(Path("study.toml")), Path("runs.csv")))
    monkeypatch.setattr(Answer, "best", dataclasses.replace(answer.best, chance_feasible=0.998))
    assert "By the model, a repeat does not fail with a chance of 99%." in remarks(answer)


def test_the_report_never_replaces_the_sheet():
    study(SOAP)
    Path("runs.csv").write_text(SHEET)
    assert "not an HTML file" in cwo("report", "-o", "runs.csv", code=1)
    assert Path("runs.csv").read_text() == SHEET
