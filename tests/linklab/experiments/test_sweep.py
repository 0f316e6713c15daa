import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from scipy import stats
from typer.testing import CliRunner

import linklab
from linklab.cli import app

SAMPLE = Path(__file__).parents[2] / "samples" / "sweep-1"
GATED = """
import os, pathlib, time
from beside import ANSWER

def gated(node, place="", number=0):
    # Each run signs in, and those from the fourth on wait while the gate is shut.
    if node.id == 0:
        with open(pathlib.Path(place, "starts"), "a") as starts:
            print(number, os.getpid(), file=starts)
        while number >= 3 and pathlib.Path(place, "shut").exists():
            time.sleep(0.02)
    yield node.exchange(ANSWER)
    return 1 / (number - 1) and node.id == 0
"""


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return [
            {key: cell for key, cell in row.items() if "seconds" not in key} for row in csv.DictReader(file)
        ]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


@pytest.fixture
def gated(tmp_path):
    """A sweep of six runs of a user's protocol, with a module beside it and an input file. One run fails."""
    (tmp_path / "mine").mkdir()
    files = {"gated.py": GATED, "beside.py": "ANSWER = 42", "graph.txt": "a b\nb c\n"}
    files["sweep.toml"] = (
        f'protocol = "gated.py:gated"\ninput = "graph.txt"\n[set]\nplace = "{tmp_path}"\n'
        "number = [0, 1, 2, 3, 4, 5]"
    )
    for name, text in files.items():
        (tmp_path / "mine" / name).write_text(text)
    (tmp_path / "shut").touch()
    return [
        sys.executable,
        "-m",
        "linklab",
        "sweep",
        tmp_path / "mine" / "sweep.toml",
        "-o",
        tmp_path / "out",
    ]


def test_rows_summary_and_plots(tmp_path):
    (tmp_path / "s.toml").write_text(
        'protocol = ["greedy", "belief"]\ninput = "er:12,0.3"\nweights = "uniform:1,9"\nseed = [1, 2, 3]\n'
        "exact = true\nmax-rounds = 500\nset.iterations = 9"
    )
    done = CliRunner().invoke(app, ["sweep", str(tmp_path / "s.toml"), "-o", str(tmp_path / "out"), "--json"])
    assert (done.exit_code, json.loads(done.stdout)["runs"]) == (0, 6)
    rows, summary = table(tmp_path / "out" / "results.csv"), table(tmp_path / "out" / "summary.csv")
    weights = [
        linklab.run("greedy", "er:12,0.3", weights="uniform:1,9", seed=seed).weight for seed in (1, 2, 3)
    ]
    assert [float(row["weight"]) for row in rows[:3]] == weights
    low, high = stats.ttest_1samp(weights, 0).confidence_interval()
    assert float(summary[0]["weight_mean"]) + float(summary[0]["weight_ci95"]) == pytest.approx(high)
    assert float(summary[0]["weight_mean"]) == pytest.approx((low + high) / 2)
    assert all(int(row["rounds"]) < 30 for row in rows), "the setting did not reach belief"
    assert {"share.png", "share.pdf"} <= {path.name for path in (tmp_path / "out" / "plots").iterdir()}


def test_broken_promises_and_recovery_are_shown_with_a_traitor_from_a_scenario(tmp_path):
    shutil.copy(Path(__file__).parents[3] / "examples" / "traitor.py", tmp_path)
    (tmp_path / "lie.toml").write_text('format = 1\n[traitor]\n1 = "traitor.py:two_faced"\n')
    (tmp_path / "s.toml").write_text(
        'protocol = ["phase-king", "self-stabilizing"]\ninput = "complete:4"\nscenario = "lie.toml"\nset.f=1'
    )
    sweep = linklab.sweep(tmp_path / "s.toml", tmp_path / "out", jobs=1)
    assert [row["promises_broken"] for row in sweep.rows] == [1, 0]
    assert "broken in 1 run" in str(sweep)
    assert (sweep.rows[1]["status"], sweep.as_dict()["at_limit"]) == ("stopped", 0)
    assert (tmp_path / "out" / "plots" / "recovery_rounds.png").exists()


def test_schedules_plans_and_failures_become_rows(tmp_path):
    def rows(name, **grid):
        return linklab.sweep(grid, tmp_path / name, plots=False, jobs=1).rows

    queued, failed = rows("a", command="schedule", policy="csma", input=["path:3", "=nothing"], slots=50)
    assert (queued["mean_queue"], failed["status"]) == (
        linklab.schedule("csma", "path:3", slots=50).mean_queue,
        "error",
    )
    assert "no such file" in failed["error"]
    assert table(tmp_path / "a" / "results.csv")[1]["input"] == "'=nothing"
    (planned,) = rows("b", command="plan", input="mesh:12", gap=0.5, set=["method=paper"])
    assert (planned["gap"], planned["gap_reached"] <= 0.5, planned["set.method"]) == (0.5, True, "paper")


def test_a_run_that_kills_its_worker_takes_no_other_with_it(tmp_path):
    (tmp_path / "p.py").write_text(
        "import os\ndef p(node, die=0):\n    print(1)\n    yield node.exchange(die and os._exit(9))"
    )
    grid = {"protocol": f"{tmp_path}/p.py:p", "input": "path:2", "set": {"die": [1, 0]}}
    assert [row["status"] for row in linklab.sweep(grid, tmp_path / "o", jobs=1, plots=False).rows] == [
        "error",
        "finished",
    ]


def test_after_sigkill_each_row_comes_once_and_no_finished_run_is_repeated(tmp_path, gated):
    journal = tmp_path / "out" / "runs.jsonl"
    with subprocess.Popen([*gated, "--jobs", "2"]) as first:
        wait_for(lambda: len(lines(journal)) == 3 and len(lines(tmp_path / "starts")) == 5)
        with pytest.raises(linklab.InputError, match="another sweep is running"):
            linklab.sweep(gated[-3], gated[-1])
        first.kill()
    with journal.open("a") as file:
        file.write('{"run": 3, "fig')
    (tmp_path / "shut").unlink()
    assert linklab.sweep(gated[-3], gated[-1], jobs=1, plots=False).resumed == 3
    assert sorted(line.split()[0] for line in lines(tmp_path / "starts")) == list("01233445")
    assert [row["set.number"] for row in table(tmp_path / "out" / "results.csv")] == list("012345")


def test_sigterm_ends_a_sweep_quietly_and_leaves_no_temporary_folder(tmp_path, gated):
    (temporary := tmp_path / "tmp").mkdir()
    options = {"stderr": subprocess.PIPE, "env": os.environ | {"TMPDIR": str(temporary)}}
    with subprocess.Popen([*gated, "--jobs", "1"], **options) as process:
        wait_for(lambda: len(lines(tmp_path / "out" / "runs.jsonl")) == 3)
        assert list(temporary.iterdir())
        process.terminate()
        assert process.communicate(timeout=60)[1] == b""
    assert (process.returncode, list(temporary.iterdir())) == (-signal.SIGTERM, [])


def test_a_cluster_gives_the_same_rows_though_a_worker_is_killed_and_the_files_are_elsewhere(tmp_path, gated):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{(port := probe.getsockname()[1])}"
    dask, quiet = [sys.executable, "-m", "dask"], {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [[*dask, "scheduler", "--port", str(port), *local]]
    commands += [[*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]] * 2
    with ExitStack() as stack:

        def start(command, **options):
            process = stack.enter_context(subprocess.Popen(command, **options))
            stack.callback(process.kill)
            return process

        cluster = {(process := start(command, **quiet)).pid: process for command in commands}
        with pytest.importorskip("distributed").Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        sweep = start([*gated, "--scheduler", address])
        wait_for(lambda: any(int(line.split()[0]) >= 3 for line in lines(tmp_path / "starts")))
        (tmp_path / "mine").rename(tmp_path / "hidden")
        number, pid = next(line.split() for line in lines(tmp_path / "starts") if int(line.split()[0]) >= 3)
        cluster[int(pid)].kill()
        (tmp_path / "shut").unlink()
        assert sweep.wait(120) == 1
    assert [line.split()[0] for line in lines(tmp_path / "starts")].count(number) == 2
    (tmp_path / "hidden").rename(tmp_path / "mine")
    linklab.sweep(gated[-3], tmp_path / "local", jobs=1, plots=False)
    rows = table(tmp_path / "out" / "results.csv")
    assert rows == table(tmp_path / "local" / "results.csv")
    assert ["ZeroDivisionError" in row["error"] for row in rows] == [False, True, False, False, False, False]


def test_a_folder_of_format_1_resumes_and_is_never_given_to_another_sweep(tmp_path):
    folder = Path(shutil.copytree(SAMPLE, tmp_path / "out"))
    grid = {"protocol": ["greedy", "luby"], "input": "cycle:7", "seed": [1, 2]}
    assert linklab.sweep(grid, folder, plots=False).resumed == 4
    with pytest.raises(linklab.InputError, match="a different sweep"):
        linklab.sweep(grid | {"seed": [1, 3]}, folder)
    assert all(
        (folder / path.name).read_bytes() == path.read_bytes()
        for path in SAMPLE.iterdir()
        if path.suffix != ".csv"
    )
    for stored, row in zip(table(SAMPLE / "results.csv"), table(folder / "results.csv"), strict=True):
        assert row == stored | {"linklab_version": "0.1.0", "linklab_code": "unknown"}
    (folder / "sweep.json").unlink()
    with pytest.raises(linklab.InputError, match="but no sweep"):
        linklab.sweep(grid, folder)


def test_a_changed_file_makes_a_different_sweep(tmp_path):
    (tmp_path / "g.txt").write_text("a b\n")
    linklab.sweep(grid := {"protocol": "greedy", "input": tmp_path / "g.txt"}, tmp_path / "out", plots=False)
    (tmp_path / "g.txt").write_text("a c\n")
    with pytest.raises(linklab.InputError, match="files that it names have changed"):
        linklab.sweep(grid, tmp_path / "out")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seeds = [1]", 'line 3: run has no option "seeds"; did you mean "seed"'),
        ("seed = []", "line 3: seed is an empty list"),
        ("seed = [1, 1]", "a value twice"),
        ('seed = "one"', "whole number"),
        ('command = "chek"', 'no command "chek"'),
        ('command = "plan"', 'plan has no option "protocol"'),
        ("set = 3", "set takes a table"),
        ("format = 2", "reads format 1"),
        ('seed = "5..1"', "line 3: the range of seed is empty; write 1..5"),
        ('seed = ["1..3", 2]', "a value twice"),
        ('seed = "1..99999999999999999999999"', "more than 1,000,000 runs"),
        ("n = [1, 2]", "it must stand in some option as {n}"),
        ('max_rounds = "{n}"\nn = [0.5]', "line 3: max_rounds must be a whole number"),
        ('max_rounds = "{rounds}"\nrounds = [5]', "the variable needs another name"),
        ('loss = "{p}"\np = [[1]]', "takes numbers or texts"),
    ],
)
def test_a_bad_file_is_refused_before_anything_is_written(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(f'protocol = "greedy"\ninput = "path:3"\n{text}')
    with pytest.raises(ValueError, match=cause):
        linklab.sweep(tmp_path / "s.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_inputs_that_have_swapped_their_contents_are_another_sweep(tmp_path):
    x, y = tmp_path / "x.txt", tmp_path / "y.txt"
    grid = {"protocol": "greedy", "input": [str(x), str(y)]}
    x.write_text("a b\n"), y.write_text("a b\nb c\n")
    linklab.sweep(grid, tmp_path / "out", jobs=1, plots=False)
    y.write_text("a b\n"), x.write_text("a b\nb c\n")
    with pytest.raises(linklab.InputError, match="have changed"):
        linklab.sweep(grid, tmp_path / "out", jobs=1, plots=False)
