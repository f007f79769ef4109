"""Sheets as people save them give one run, and keep all that they held."""

import datetime
import errno
import io
import os
import re
import subprocess
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.worksheet.table import Table

from cwo_cli._record.record import Record
from cwo_cli._search import Search
from cwo_cli._sheets import files
from cwo_cli._sheets.numbers import number
from cwo_cli._study.reading import read_study
from tests.cli.bench import ENVIRONMENT, PROCESS, SHEET, SOAP, best, cwo, rows, study

GERMAN = SHEET.replace(",", ";").replace(".", ",")
FORMS = {
    "semicolons and decimal commas": GERMAN.encode(),
    "tabs in UTF-16": SHEET.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a byte-order mark": SHEET.encode("utf-8-sig"),
    "old line ends": SHEET.replace("\n", "\r").encode(),
    "no last line end": SHEET.rstrip().encode(),
    "a title in a code page": ("Seife für März;;;\r\n;;;\r\n" + GERMAN).encode("cp1252"),
    "a separator line": ("sep=;\n" + GERMAN).encode(),
    "blank rows and a remark": SHEET.replace("12\n", "12\n\n,,,\nnew batch of lye\n").encode(),
    "other case": SHEET.upper().replace(",", " , ").encode(),
    "units": SHEET.replace("heat", "Heat (°C)").replace("yield", "yield [g]").encode(),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', SHEET).encode(),
    "an own column": re.sub(r"(?m)^(?=.)", '"=A1, or\nso",', SHEET).encode(),
    "a row of units and a total": (
        SHEET.replace("d\n", "d\n°C,,g,%\n", 1) + "Total,,1,87\n"
    ).encode(),
    "statistics below": (
        re.sub(r"(?m)^(?=.)", ",", SHEET)
        + "Mittelwert,58,,0.22,29\nStd. dev.,21,,0.2,15\nMin,30,,0.01,12\nMax:,80,,0.5,41.5\n"
    ).encode(),
    "trials by Max": re.sub(r"(?m)^(?=.)", "Max,", SHEET).encode(),
    "NA": SHEET.replace(",,", ",NA,").replace(",\n", ",NA\n").encode(),
}


@pytest.fixture(autouse=True)
def soap(in_a_new_folder):
    study(SOAP)
    Path("runs.csv").write_text(SHEET)


def read(sheet="runs.csv"):
    record = Record(read_study(Path("study.toml")), Path(sheet))
    return [(row.settings, row.results, row.failed) for row in record.rows.values()]


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Notes on the soap"])
    sheet = book.create_sheet("runs")
    sheet.append(["Soap, March"])
    for line in SHEET.splitlines():
        sheet.append([float(c) if c[:1].isdigit() else c or None for c in line.split(",")])
    return book, sheet


def test_the_plain_sheet_is_read_as_it_stands():
    assert read()[:3] == [
        ({"heat": 60, "base": "lye", "dose": 0.25}, {"yield": 41.5}, False),
        ({"heat": 30, "base": "none"}, {"yield": 12}, False),
        ({"heat": 75, "base": "soda", "dose": 0.5}, {}, True),
    ]
    assert best()["rows"] == {"finished": 4, "failed": 1, "pending": 1}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.filterwarnings("ignore:.*is no trial")
def test_every_form_gives_the_same_run_and_keeps_its_bytes(form):
    Path("other.csv").write_bytes(FORMS[form])
    cwo("next", "-n", 2)
    cwo("next", "-n", 2, sheet="other.csv")
    assert read("other.csv") == read()
    assert Path("other.csv").read_bytes().startswith(FORMS[form])


def test_new_rows_follow_the_files_form():
    study(SOAP.replace('"lye", "soda", "none"', '"щёлок"').replace('"lye", "soda"', '"щёлок"'))
    old = "heat;base;dose;yield;note\r\n60;щёлок;0,25;41,5;\r\n".encode("cp1251")
    Path("runs.csv").write_bytes(old)
    cwo("next", "-n", 2)
    new = Path("runs.csv").read_bytes().removeprefix(old).decode("cp1251")
    assert re.fullmatch(r"(\d\d;щёлок;(0,\d+|1);;\r\n){2}", new)


@pytest.mark.parametrize(("ending", "encoding"), [("\r\n", "utf-8-sig"), ("\n", "utf-8")])
def test_plain_ascii_from_windows_gets_a_mark_with_its_first_other_letter(ending, encoding):
    study('[parameters]\nk = { choices = ["a", "ä"] }\n[results]\ny = { goal = "minimize" }')
    Path("runs.csv").write_text("k;y\na;1\n", newline=ending)
    cwo("next")
    assert Path("runs.csv").read_bytes() == "k;y\na;1\nä;\n".replace("\n", ending).encode(encoding)


def test_a_decimal_comma_that_slips_into_an_empty_column_is_named():
    Path("runs.csv").write_text("heat,base,dose,yield,note\n30,none,,12,\n35,none,,41,5,\n")
    assert "cell D3: this row is longer than the header, and 41,5 is read as two" in cwo("best")


@pytest.mark.parametrize(
    ("name", "heading", "fits"),
    [
        ("dose (mg)", "Dose [mg]", True),
        ("dose (mg)", "dose", True),
        ("dose (mg)", "dose (g)", False),
        ("x[1]", "x[2]", False),
    ],
)
def test_a_heading_with_other_brackets_is_another_column(name, heading, fits):
    study(SOAP.replace("dose =", f'"{name}" ='))
    Path("runs.csv").write_text(SHEET.replace("dose", heading))
    assert ("has no column" not in cwo("best", code=int(not fits))) == fits


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,5", 1.5),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1\u00a0234", 1234),
        ("−2E-3", -0.002),
    ],
)
def test_numbers_with_one_reading(text, value):
    assert number(text, "") == value


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("41.5", "about 40", "cell D2: 'about 40' under 'yield' is not a number"),
        ("41.5", "41%", "cell D2: '41%' under 'yield' has a percent sign"),
        ("41.5", '"1,234"', "cell D2: '1,234' under 'yield' could be 1234 or 1.234"),
        ("41.5", "41,5", "row 2 has more cells than the header"),
        ("41.5", '"41.5', "row 2: a quotation mark is unpaired"),
        ("0.25", "", "cell C2 is empty"),
        ("yield", "yeild", "no column 'yield'. Is it 'yeild', in cell D1?"),
        ("yield", "yield,Yield", "columns D and E could each be 'yield'"),
        ("12\n", "12" + "\n" * 200_001, "too large"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_names_its_cell_and_changes_nothing(old, new, message):
    Path("runs.csv").write_text(text := SHEET.replace(old, new))
    assert message in cwo("next", code=1)
    assert Path("runs.csv").read_text() == text


def test_a_huge_file_is_refused_unread():
    os.truncate("runs.csv", files.MOST_BYTES + 1)
    assert "too large" in cwo("best", code=1)


def test_rows_outside_the_study_are_named_and_never_the_answer():
    Path("runs.csv").write_text(SHEET + "60,sodda,,99\n62,none,,98\n")
    assert "cell B7: 'base' has no choice 'sodda'. Is it 'soda'?" in cwo("next")
    assert best()["best"]["row"] == 2


@pytest.mark.parametrize("sheet", ["new.csv", "new.tsv", "new.xlsx"])
def test_text_stays_text(sheet):
    choices = ["=1+1", "-O2", "'@a", 'a,"b"\tc', "é", "007", 0.5, True]
    listed = """["=1+1", "-O2", "'@a", 'a,"b"\tc', "é", "007", 0.5, true]"""
    study(f'[parameters]\n"=x" = {{ choices = {listed} }}\n[results]\ny = {{ goal = "minimize" }}')
    assert "Only 8 new rows" in cwo("next", "-n", 9, sheet=sheet)
    assert sorted(repr(settings["=x"]) for settings, *_ in read(sheet)) == sorted(
        map(repr, choices)
    )
    assert "No new row could be found" in cwo("next", sheet=sheet)
    if sheet.endswith("xlsx"):
        assert all(cell.data_type != "f" for cell in openpyxl.load_workbook(sheet).active["A"])
    else:
        assert not re.search(r'(?m)^"?[-=@]', Path(sheet).read_text("utf-8-sig"))


def test_a_workbook_keeps_its_formulas_with_their_values_and_its_charts():
    book, sheet = workbook()
    sheet["D3"], sheet["E2"], sheet["E3"] = "=83/2", "day", datetime.date(2026, 3, 1)
    sheet["C7"].number_format = "0.0000"
    sheet.add_table(Table(displayName="Runs", ref="A2:E7"))
    chart = BarChart()
    chart.add_data(Reference(sheet, 4, 3, 4, 6))
    sheet.add_chart(chart, "G2")
    book.save("unsaved.xlsx")
    assert "cell D3: '=83/2' under 'yield' is a formula" in cwo(
        "next", sheet="unsaved.xlsx", code=1
    )
    with zipfile.ZipFile("unsaved.xlsx") as old, zipfile.ZipFile("runs.xlsx", "w") as new:
        parts = {
            n: re.sub(rb"(83/2</f>)<v( ?/>|></v>)", rb"\1<v>41.5</v>", old.read(n))
            for n in old.namelist()
        }
        for name, part in parts.items():
            new.writestr(name, part)

    for name in ["runs.csv", "runs.xlsx"] * 2:
        cwo("next", "-n", 2, sheet=name)
    assert read("runs.xlsx") == read()
    sheet = openpyxl.load_workbook("runs.xlsx")["runs"]
    assert (sheet["D3"].value, sheet.tables["Runs"].ref) == ("=83/2", "A2:E11")
    with zipfile.ZipFile("runs.xlsx") as saved:
        for name in "xl/charts/chart1.xml", "xl/styles.xml":
            assert saved.read(name) == parts[name]


def test_a_date_is_no_number_and_a_damaged_workbook_is_named():
    book, sheet = workbook()
    sheet["C3"] = datetime.date(2026, 5, 1)
    book.save(packed := io.BytesIO())
    Path("runs.xlsx").write_bytes(packed.getvalue())
    assert "cell C3: '2026-05-01" in cwo("next", sheet="runs.xlsx", code=1)
    Path("runs.xlsx").write_bytes(packed.getvalue()[:-40])
    assert "is damaged" in cwo("next", sheet="runs.xlsx", code=1)


@pytest.mark.parametrize("mark", ["~$runs.csv", ".~lock.runs.csv#"])
def test_a_sheet_that_is_open_elsewhere_is_read_but_not_written(mark):
    Path(mark).touch()
    assert "open in a spreadsheet program" in cwo("next", code=1)
    assert Path("runs.csv").read_text() == SHEET
    assert best()["feasible"]


@pytest.mark.parametrize(("step", "code"), [("fsync", errno.ENOSPC), ("replace", errno.EACCES)])
def test_a_write_that_fails_leaves_the_sheet_whole(step, code, monkeypatch):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, step, fail)
    assert f"is unchanged: {os.strerror(code)}" in cwo("next", code=1)
    assert Path("runs.csv").read_text() == SHEET
    assert not list(Path().glob("*.tmp"))


def test_a_save_from_outside_during_the_ask_is_kept(monkeypatch):
    ask, edited = Search.ask, SHEET + "20,none,,7\n"

    def slow(search, count):
        Path("runs.csv").write_text(edited)
        return ask(search, count)

    monkeypatch.setattr(Search, "ask", slow)
    cwo("next")
    assert Path("runs.csv").read_text().startswith(edited)
    assert len(rows()) == 7


def test_two_commands_at_once_both_add_their_rows():
    words = [*PROCESS, "next", "study.toml", "runs.csv", "-n", "3"]
    both = [subprocess.Popen(words, env=ENVIRONMENT, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [process.wait() for process in both] == [0, 0]
    assert len({tuple(row.values()) for row in rows()}) == 11
