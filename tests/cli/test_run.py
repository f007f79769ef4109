"""`cwo run` with real programs."""

import errno
import json
import math
import os
import signal
import subprocess
import sys
from pathlib import Path

import openpyxl
import psutil
import pytest

from cwo_ask_tell import _hosts
from cwo_cli import _search
from cwo_cli._run import loop
from cwo_cli._run.output import Unreadable, read_results
from cwo_cli._sheets import files
from cwo_cli._study.reading import read_study
from tests.cli.bench import (
    ENVIRONMENT,
    PLANE,
    PROCESS,
    SOAP,
    best,
    bowl,
    cwo,
    program,
    rows,
    study,
    until,
)

BOWL = "print('loss =', (float(a[0]) - 1) ** 2 + 3 * (float(a[1]) + 2) ** 2)"
XY = "{x}", "{y}"
NUMBER = "number = int(os.path.basename(os.getcwd()))\n"
only_on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's processes")


@pytest.fixture(autouse=True)
def plane(in_a_new_folder):
    study(PLANE)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_all_right(count):
    assert len(rows()) == count
    assert [float(row["loss"]) for row in rows()] == [bowl(row)["loss"] for row in rows()]


def test_it_fills_pending_rows_first_and_keeps_the_users_columns():
    Path("runs.csv").write_text("who,x,y,loss\nAda,1,1,27\nBo,2,2,\n")
    printed = cwo("run", "-n", 25, "-j", 3, *program(BOWL), *XY)
    assert_all_right(25)
    assert [row["who"] for row in rows()[:3]] == ["Ada", "Bo", ""]
    assert Path(rows()[1]["run_folder"], "stdout.log").read_text() == "loss = 49.0\n"
    assert all(float(row["run_seconds"]) > 0 for row in rows()[1:])
    assert "25/25" in printed
    assert best()["best"]["results"]["loss"] < 0.5
    before = Path("runs.csv").read_bytes()
    cwo("run", "-n", 25, *program(BOWL), *XY)
    assert Path("runs.csv").read_bytes() == before


def test_it_fills_a_workbook():
    cwo("run", "-n", 4, "-j", 2, *program(BOWL), *XY, sheet="runs.xlsx")
    head, *table = openpyxl.load_workbook("runs.xlsx").active.values
    assert [row[2] for row in table] == [
        bowl(dict(zip(head, r, strict=True)))["loss"] for r in table
    ]
    assert len(table) == 4


def test_a_value_is_one_argument_and_an_absent_one_takes_its_option_along():
    odd = "a b; $(touch x) {heat} 'c'"
    study(SOAP.replace("none", odd))
    Path("runs.csv").write_text(f"heat,base,dose,yield\n20,{odd},,\n25,lye,0.5,\n")
    words = "{base}", "--dose", "{dose}", "d={dose}", "{{heat}}={heat}", "{print}"
    cwo("run", "-n", 2, *program("json.dump(a, open('got', 'w')); print(1)"), *words)
    assert [json.loads(Path(row["run_folder"], "got").read_text()) for row in rows()] == [
        [odd, "{heat}=20", "{print}"],
        ["lye", "--dose", "0.5", "d=0.5", "{heat}=25", "{print}"],
    ]


def test_templates_are_filled_in_each_folder():
    Path("deck.in.j2").write_bytes(b"\xb0C {{ x }}\r\n{{ parameters['y'] }}\r\n")
    code = f"a = open(a[0], 'rb').read().split()[1:]\n{BOWL}"
    cwo("run", "-n", 2, "--template", "deck.in.j2", *program(code), "deck.in")
    assert_all_right(2)
    assert Path(rows()[0]["run_folder"], "deck.in").read_bytes().count(b"\r\n") == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--", "./gone"], "'./gone' was not found"),
        (["--", sys.executable, "{haet}"], "Did you mean {heat}?"),
        (["--template", "a", "--", sys.executable], "'haet', which is no parameter. Did you mean"),
        (["--template", "b", "--", sys.executable], "write {{ heat }}"),
        (["--template", "c", "--", sys.executable], "between {% raw %} and {% endraw %}"),
    ],
)
def test_a_mistake_in_the_command_stops_it_before_any_row(words, message):
    study(SOAP)
    Path("a").write_text("{{ haet }}")
    Path("b").write_text("{heat}")
    Path("c").write_text("echo ${#list} {{ heat }}")
    assert message in cwo("run", *words, code=1)
    assert not Path("runs.csv").exists()


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("loss=9\nLOSS = -1.5D+2 mm\nval_loss=3\ndone in 4 s", -150),
        ('step 1\n{\n "loss": 2.5,\n "inner":\n {"loss": 1}\n}\nbye 7', 2.5),
        ("epoch 3, loss=0.25, time=9", 0.25),
        ("v1.2.3\nthe answer is 1e-3.\n", 0.001),
        ("step 2\n 0.25\n", 0.25),
        ("{'loss': np.float64(0.5), 'seconds': 3}", 0.5),
        ('12:00:01 INFO {"loss": 0.5, "seconds": 3}', 0.5),
        ("loss= 0.1250-100", 1.25e-101),
        ("-1.5+200", -1.5e200),
        ("{'loss': nan, 'seconds': 3}", "loss is nan"),
        ("Done, loss = 2e-3.", 0.002),
        ("loss=2e3,5", "'2e3,5' for loss, which is not a number"),
        ("loss=1/3", "'1/3' for loss, which is not a number"),
        ("\x1b[31m4.5\x1b[0m\r\n", 4.5),
        ("1.5\nnan", "loss is nan"),
        ("loss=1,5", "'1,5' for loss, which is not a number"),
        ("it is 1,5", "'1,5' for loss, which is not a number"),
        ('{"cost": 3, "time": 4}', "printed no loss"),
        ("nothing", "printed no loss"),
    ],
)
def test_what_a_program_may_print(printed, expected):
    Path("stdout.log").write_text(printed)
    read = read_study(Path("study.toml"))
    if isinstance(expected, str):
        with pytest.raises(Unreadable, match=expected):
            read_results(read, Path())
    else:
        assert read_results(read, Path()) == ({"loss": expected}, {})


@pytest.mark.parametrize(
    ("printed", "taken"),
    [("los=0.5\ntime=3", 3), ("0.5\n10:11:12 done", 12), ("step 2\nthe answer is 1e-3.", 0.001)],
)
def test_it_says_so_if_the_last_number_may_not_be_the_result(printed, taken):
    Path("stdout.log").write_text(printed)
    with pytest.warns(UserWarning, match="several numbers and no loss="):
        assert read_results(read_study(Path("study.toml")), Path()) == ({"loss": taken}, {})


def test_a_path_with_a_value_in_it_is_found_but_a_bare_value_stays():
    study(SOAP)
    Path("runs.csv").write_text("heat,base,dose,yield\n20,none,,\n")
    Path("data").mkdir()
    for name in "none", "data/none.txt":
        Path(name).write_text("7")
    code = "json.dump(a, open('got', 'w')); print(open(a[0]).read())"
    words = "data/{base}.txt", "--in=./{base}", "{base}", "b={base}", "out-{heat}"
    cwo("run", "-n", 1, *program(code), *words)
    (row,) = rows()
    assert row["yield"] == "7"
    got = json.loads(Path(row["run_folder"], "got").read_text())
    assert got[1:] == [f"--in={Path.cwd() / 'none'}", "none", "b=none", "out-20"]


def test_a_row_that_cannot_be_started_lets_the_running_ones_end():
    study(SOAP)
    Path("runs.csv").write_text("heat,base,dose,yield\n20,lye,0.5,\n25,none,,\n")
    Path("deck").write_text("{{ dose }}")
    printed = cwo("run", "-j", 2, "--template", "deck", *program("print(7)"), code=1)
    assert "Error: deck cannot be filled in" in printed
    assert [row["yield"] for row in rows()] == ["7", ""]


def test_a_full_disk_is_named_and_the_running_ones_end(monkeypatch):
    write = Path.write_text

    def fail_in_the_second(path, *arguments):
        if path.parent.name == "0002":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, *arguments)

    monkeypatch.setattr(Path, "write_text", fail_in_the_second)
    printed = cwo("run", "-j", 2, *program("print(7)"), *XY, code=1)
    assert f"of runs.csv cannot be written: {os.strerror(errno.ENOSPC)}" in printed
    assert [row["loss"] for row in rows()] == ["7", ""]


def test_a_run_that_carries_on_gives_its_answer_although_its_last_row_fails():
    Path("runs.csv").write_text("x,y,loss\n1,1,27\n")
    assert "The best is row 2" in cwo("run", "-n", 2, *program("sys.exit(1)"), *XY)
    assert "5 evaluations failed" in cwo("run", "-n", 7, *program("sys.exit(1)"), *XY, code=1)


def test_a_failure_has_its_cause():
    code = NUMBER + "if number == 2: sys.exit('=no mesh')\nif number == 3: os.abort()\n" + BOWL
    assert "2 failed" in cwo("run", "-n", 4, *program(code), *XY)
    assert [row["loss"] == "failed" for row in rows()] == [False, True, True, False]
    assert rows()[1]["run_failure"] == "exit code 1: =no mesh"
    assert rows()[2]["run_failure"].startswith("ended by signal 6")


def test_it_stops_early_with_the_programs_output_and_then_tries_those_rows_again():
    printed = cwo("run", "-n", 50, *program("print('reading'); import nothing"), *XY, code=1)
    assert "No module named 'nothing'" in printed
    assert "    reading" in printed
    assert [row["loss"] for row in rows()] == ["failed"] * 5
    cwo("run", "-n", 6, *program(BOWL), *XY)
    assert_all_right(6)
    cwo("run", "-n", 6, "--keep-going", *program("sys.exit(1)"), *XY, sheet="other.csv")
    assert len(rows("other.csv")) == 6


@only_on_linux
def test_a_timeout_ends_even_a_daemon():
    script = "(setsid sleep 600 & echo $! > daemon); sleep 600 & echo $! > child; wait"
    cwo("run", "-n", 1, "--timeout", 1, "--", "sh", "-c", script, *XY, code=1)
    (row,) = rows()
    assert row["run_failure"] == "timed out after 1 s"
    pids = [int(Path(row["run_folder"], name).read_text()) for name in ("daemon", "child")]
    until(lambda: all(map(is_gone, pids)))


def test_workers_do_not_wait_for_each_other():
    """The first evaluation ends only once the fifth has begun."""
    code = NUMBER + "while number == 1 and not os.path.exists('../0005'): time.sleep(0.01)\n" + BOWL
    cwo("run", "-n", 5, "-j", 2, "--timeout", 60, *program(code), *XY)
    assert_all_right(5)


@only_on_linux
@pytest.mark.parametrize(("sign", "code"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_after_a_kill_no_program_is_left_and_the_same_command_carries_on(sign, code):
    hang = "if number == 4:\n open('pid', 'w').write(str(os.getpid())); time.sleep(600)\n"
    words = ["-n", "6", *program(NUMBER + hang + BOWL), *XY]
    pid = Path("runs.csv-evaluations/0004/pid")
    with subprocess.Popen(
        [*PROCESS, "run", "study.toml", "runs.csv", *words],
        env=ENVIRONMENT,
        # A shell starts a background job, such as these tests may be, with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        try:
            until(lambda: pid.exists() and pid.read_text() and len(rows()) == 4)
            assert "Another cwo is filling runs.csv" in cwo("run", *words, code=1)
            assert best()["rows"] == {"finished": 3, "failed": 0, "pending": 1}
        finally:
            run.send_signal(getattr(signal, sign))
    assert run.returncode == code
    until(lambda: is_gone(int(pid.read_text())))
    before = rows()
    cwo("run", *words)
    assert_all_right(6)
    assert rows()[:3] == before[:3]
    assert rows()[3]["x"] == before[3]["x"]


def test_a_run_that_carries_on_asks_its_rows_again_in_the_order_in_which_they_ended(monkeypatch):
    monkeypatch.setattr(_search, "rounded", lambda study, levels, point: point)
    monkeypatch.setattr("cwo_ask_tell._optimizer.replay._REPLAYED", 10)
    run = "run", "-n", 70, "-j", 3, *program(f"{NUMBER}time.sleep(number % 3 / 50)\n{BOWL}"), *XY
    cwo(*run)
    not_in_the_sheet, cancel = [], _hosts.Replay._cancel
    monkeypatch.setattr(
        _hosts.Replay, "_cancel", lambda own, key: not_in_the_sheet.append(key) or cancel(own, key)
    )
    cwo(*run)
    assert not_in_the_sheet == []

    for file in Path().glob("runs.csv-evaluations/*/cwo-lag.txt"):
        file.write_text("damaged")
    cwo(*run)
    assert not_in_the_sheet
    assert_all_right(70)


def test_a_row_outside_the_study_is_not_shown_as_the_best():
    Path("runs.csv").write_text("x,y,loss\n9,1,-30\n1,-8,\n")
    printed = cwo("run", "-n", 6, *program("print(-40 if float(a[1]) < -5 else 7)"), *XY)
    assert "best loss = 7" in printed
    assert "best loss = -" not in printed


def test_a_folder_that_cannot_be_read_does_not_stop_a_run():
    Path("runs.csv").write_text(f"x,y,loss,run_folder\n1,1,27,{'a' * 300}\n")
    cwo("run", "-n", 3, *program(BOWL), *XY)
    assert_all_right(3)


def test_results_wait_while_the_sheet_is_open_elsewhere():
    code = NUMBER + "if number == 2: open('../../~$runs.csv', 'w')\n" + BOWL
    assert "Then the same command" in cwo("run", "-n", 4, *program(code), *XY, code=1)
    assert len(rows()) <= 2
    os.remove("~$runs.csv")
    cwo("run", "-n", 4, *program("sys.exit(1)"), *XY)
    assert_all_right(4)
    assert sorted(os.listdir("runs.csv-evaluations")) == ["0001", "0002", "0003", "0004"]


def test_an_edit_during_a_run_is_kept_and_so_is_the_result_of_a_deleted_row(monkeypatch):
    wait, edits = loop.wait, ["x,y,loss,note\n1,-2,0,mine\n"]

    def edit_meanwhile(*arguments):
        if edits:
            files.replace(Path("runs.csv"), edits.pop().encode())
        return wait(*arguments)

    monkeypatch.setattr(loop, "wait", edit_meanwhile)
    cwo("run", "-n", 4, *program(BOWL), *XY)
    assert_all_right(4)
    assert rows()[0]["note"] == "mine"
    assert rows()[1]["run_folder"].endswith("0001")


def test_a_small_space_is_used_up():
    study('[parameters]\nk = { low = 1, high = 3 }\n[results]\nv = { goal = "maximize" }')
    assert "no new point is left" in cwo("run", "-j", 2, *program("print(a[0])"), "{k}")
    assert sorted(row["v"] for row in rows()) == ["1", "2", "3"]


def local_cluster(workers):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    options |= {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, processes=False, **options
    )


def test_a_cluster_with_no_workers_and_one_that_is_lost_are_named():
    words = [*PROCESS, "run", "study.toml", "runs.csv", "--dask"]
    with local_cluster(0) as cluster:
        run = subprocess.Popen(
            [*words, cluster.scheduler_address, *program(BOWL), *XY],
            env=ENVIRONMENT | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "2s"},
            stderr=subprocess.PIPE,
            text=True,
        )
        until(lambda: cluster.scheduler.tasks and Path("runs.csv").exists())
    printed = run.communicate()[1]
    assert "no workers yet" in printed
    assert "The Dask cluster was lost" in printed
    assert "Traceback" not in printed
    assert [row["loss"] for row in rows()] == [""]


def test_on_a_dask_cluster():
    with local_cluster(2) as c:
        cwo("run", "-n", 6, "--dask", c.scheduler_address, *program(BOWL), *XY)
        assert sum(worker.state.executed_count for worker in c.workers.values()) == 6
    assert_all_right(6)
    assert math.isfinite(best()["best"]["results"]["loss"])
