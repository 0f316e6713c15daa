"""A sweep's rows belong together: they come from the same bytes, and none is lost to another's fault."""

import bz2
import json
import logging
import pickle
import shutil
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

import linklab
from linklab.display.cells import for_stdout
from linklab.experiments.sweeps import worker
from linklab.experiments.sweeps.dependencies import find_files
from linklab.experiments.sweeps.grid import read_grid
from linklab.experiments.sweeps.staging import FileBundle, marked
from linklab.workers import dask, pool

SAMPLES = Path(__file__).parents[2] / "samples"
# Each source gives 1, so a run that mixes in an edited one has another number of rounds, or fails.
PROJECT = {
    "code/p.py": """
import pathlib, shutil
from lib.deep import one
HERE = pathlib.Path(__file__).parent
def p(node, wreck=""):
    import late
    data = int((HERE / "a.txt").read_text()) + int(open("data/b.txt").read())
    for _ in range(one.N + late.N + data + int(node.input)):
        yield node.exchange(0)
    if wreck and node.id == 0:
        for name in "code/p.py", "code/late.py", "code/a.txt", "data/b.txt", "g.txt", "in.csv", "far/slow.py":
            pathlib.Path(wreck, name).write_text("7")
        shutil.rmtree(pathlib.Path(wreck, "code/lib"), ignore_errors=True)
""",
    "code/lib/deep/one.py": "from ..two import N",
    "code/lib/two.py": "N = 1",
    "code/late.py": "N = 1",
    "code/a.txt": "1",
    "data/b.txt": "1",
    "g.txt": "a b\n",
    "in.csv": "node,input\na,1\nb,1\n",
    "far/d.py": "def d(rng):\n    import slow\n    return slow.T",
    "far/slow.py": "T = 2",
}
GRID = {"protocol": "code/p.py:p", "input": "g.txt", "scenario": "s.toml", "files": ["code/*.txt", "data"]}
OLD = {"p.py": "from lib import one\ndef p(node):\n    yield node.exchange(one.N)\n", "lib/one.py": "N = 1\n"}


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def sweep(output="out", **grid):
    return linklab.sweep(grid, output, jobs=1, plots=False)


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def project(tmp_path):
    write(PROJECT | {"s.toml": f"format = 1\ninputs = 'in.csv'\ndelay = '{tmp_path}/far/d.py:d'"})


def test_editing_any_file_during_a_sweep_changes_no_row(tmp_path, project, capsys):
    rows = sweep(**GRID, seed=[1, 2], set={"wreck": str(tmp_path)}).rows
    assert [(row.get("error"), row.get("warnings"), row.get("rounds")) for row in rows] == [
        (None, None, 5)
    ] * 2
    assert Path("code/p.py").read_text() == "7"
    assert "9 files changed during the sweep" in capsys.readouterr().err


def test_libraries_that_keep_their_own_open_read_the_copies_too():
    code = """
import bz2, numpy, pathlib
def p(node):
    pathlib.Path("a.txt").write_text("7")
    pathlib.Path("b.bz2").write_bytes(bz2.compress(b"7"))
    for _ in range(int(numpy.loadtxt("a.txt") + numpy.genfromtxt("c.txt")) + int(bz2.open("b.bz2").read())):
        yield node.exchange(0)
"""
    write({"p.py": code, "a.txt": "1", "c.txt": "1"})
    Path("b.bz2").write_bytes(bz2.compress(b"1"))
    rows = sweep(protocol="p.py:p", input="path:1", files=["a.txt", "b.bz2"], seed=[1, 2]).rows
    assert [row.get("rounds") for row in rows] == [3, 3]
    assert all("c.txt, which is not fingerprinted" in row["warnings"][0] for row in rows)


def test_all_that_is_needed_is_found(tmp_path, project):
    write({"code/late.py": "from protocols.own import N", "code/protocols/own.py": "N = 1"})
    found = find_files(read_grid(GRID), Path("out"))
    names = {path.relative_to(tmp_path).as_posix() for path in found.contents}
    assert names == {*PROJECT, "s.toml", "code/protocols/own.py"}


def test_a_windows_client_and_a_worker_without_its_files(project):
    def there(name):
        return "C:\\Users\\Jo Doe\\" + name.replace("/", "\\")

    files = {there(name): text.encode() for name, text in PROJECT.items()}
    files[there("s.toml")] = b"format = 1\ninputs = 'in.csv'\ndelay = 'far\\d.py:d'"
    files["D:\\bad.csv"] = b""
    snapshot = FileBundle(files, there(""), ((there("s.toml"), "far\\d.py", there("far/d.py")),))
    shutil.rmtree("data")
    run = {"protocol": marked(there("code/p.py")) + ":p", "scenario": marked(there("s.toml"))}
    tasks = {
        n: ("run", run | {"input": marked(name)}) for n, name in enumerate([there("g.txt"), "D:\\bad.csv"])
    }
    answers = dict(pool.on_this_machine(partial(worker.perform, snapshot), tasks, 1))
    assert answers[0]["figures"].get("rounds") == 5, answers
    assert answers[1]["figures"]["error"].startswith("D:\\bad.csv")


def test_unlisted_files_are_read_with_a_warning_and_written_at_home(tmp_path):
    code = """
import os, pathlib, sqlite3
HERE = pathlib.Path(__file__).resolve().parent
def p(node):
    yield node.exchange((HERE / "a.txt").read_text() + open("b.txt").read())
    (HERE / "logs").mkdir(exist_ok=True)
    (HERE / "logs/new").write_text("x")
    os.replace(HERE / "logs/new", HERE / "logs/done")
    open("note", "w").close()
    sqlite3.connect(HERE / "made.db").execute("create table t (x)")
    raise ValueError(__file__)
"""
    write({"code/p.py": code, "code/a.txt": "a", "b.txt": "b"})
    done = sweep(protocol="code/p.py:p", input="path:1")
    assert done.rows[0]["error"].endswith(f"ValueError: {tmp_path}/code/p.py")
    assert [text.split()[2] for text in done.rows[0]["warnings"]] == [
        f"{tmp_path}/code/a.txt,",
        f"{tmp_path}/b.txt,",
    ]
    assert (Path("code/logs/done").read_text(), Path("note").exists()) == ("x", True)
    with closing(sqlite3.connect("code/made.db")) as made:
        assert made.execute("select * from t").fetchall() == []
    assert "not fingerprinted" in " ".join(for_stdout(done._table()).split())
    assert "seconds,warnings,error" in Path("out/results.csv").read_text()


def test_a_row_does_not_depend_on_what_its_worker_ran_before(tmp_path):
    code = """
import importlib, os, sys
sys.path.insert(0, os.path.join(os.path.dirname(__file__), "more"))
import helper, extra
def p(node):
    helper.SEEN.append(0)
    for _ in range(helper.N + extra.N + importlib.import_module("late").N + len(helper.SEEN)):
        yield node.exchange(0)
"""
    for folder, n in ("v1", 1), ("v2", 10):
        write({f"{folder}/{name}.py": f"N, SEEN = {n}, []" for name in ("helper", "late", "more/extra")})
        write({f"{folder}/p.py": code})
    done = sweep(protocol=["v1/p.py:p", "v2/p.py:p"], input="path:1", seed=[1, 2], files="v1/more")
    assert [row.get("rounds") for row in done.rows] == [4, 4, 31, 31]
    assert all("`SEEN` of helper.py changed" in row["warnings"][0] for row in done.rows)
    unlisted = (
        f"it read {tmp_path}/v2/more/extra.py, which is not fingerprinted: list it in the sweep's `files`"
    )
    assert [row["warnings"][1:] for row in done.rows] == [[], [], [unlisted], [unlisted]]
    assert ([line["warned"] for line in done.summary], done.as_dict()["warned"]) == ([2, 2], 4)


@pytest.mark.parametrize("sample", ["sweep-1-files", "sweep-2"])
def test_a_stored_folder_resumes_and_then_guards_all_its_files(sample):
    write(OLD)
    shutil.copytree(SAMPLES / sample, "out")
    grid = {"protocol": "p.py:p", "input": "path:2", "seed": [1, 2]}
    write({"p.py": OLD["p.py"] + "#"})
    with pytest.raises(linklab.InputError, match="have changed"):
        sweep(**grid)
    write(OLD)
    assert sweep(**grid).resumed == 2
    assert json.loads(Path("out/sweep.json").read_text()) == json.loads(
        (SAMPLES / "sweep-2/sweep.json").read_text()
    )
    write({"lib/one.py": "N = 2"})
    with pytest.raises(linklab.InputError, match="have changed"):
        sweep(**grid)


def test_a_run_whose_worker_died_is_tried_alone_and_again_on_resuming():
    code = """
import os
def p(node):
    for name in os.listdir("kills"):
        os.rmdir(f"kills/{name}")
        os._exit(9)
    yield node.exchange(0)
"""
    write({"p.py": code})
    for name in "abc":
        Path("kills", name).mkdir(parents=True)
    assert sweep(protocol="p.py:p", input="path:1").rows[0]["error"] == "its worker died"
    assert len(list(Path("kills").iterdir())) == 1
    assert sweep(protocol="p.py:p", input="path:1").rows[0]["status"] == "finished"


def test_a_death_that_format_1_stored_is_tried_again():
    shutil.copytree(SAMPLES / "sweep-1", "out")
    with open("out/runs.jsonl", "a") as journal:
        print(json.dumps({"run": 3, **worker.failure("its worker died")}), file=journal)
    done = sweep(protocol=["greedy", "luby"], input="cycle:7", seed=[1, 2])
    assert (done.resumed, done.errors) == (3, 0)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"protocol": ["luby", "gredy"]}, 'did you mean "greedy"'),
        ({"protocol": "gone.py:p"}, "gone.py: No such file"),
        ({"protocol": "p.py:q"}, 'p.py has no function "q"'),
        ({"command": "schedule", "protocol": "csmaa"}, "there is no policy"),
        ({"files": ["*.dat"]}, "matches no file"),
        ({"files": [1]}, "files takes a list"),
    ],
)
def test_what_is_unknown_is_refused_before_anything_is_written(more, cause):
    write(OLD)
    with pytest.raises(linklab.SetupError, match=cause) as error:
        sweep(**{"protocol": "greedy", "input": "path:2"} | more)
    assert not Path("out").exists()
    assert "linklab-sweep" not in str(error.value)


def test_runs_that_stall_or_hit_a_limit_are_counted():
    code = """
def stall(node):
    yield node.receive()
def spin(node):
    while True:
        yield node.exchange(0)
def echo(node):
    while True:
        node.broadcast(0), node.broadcast(0)
        yield node.receive()
"""
    write({"p.py": code})
    protocols = ["p.py:stall", "p.py:spin", "p.py:echo"]
    done = sweep(protocol=protocols, input="path:2", max_rounds=99, max_waiting=50, seed=[1, 2])
    assert [(line["stalled"], line["at_limit"]) for line in done.summary] == [(2, 0), (0, 2), (0, 2)]
    assert (done.as_dict()["stalled"], done.as_dict()["at_limit"]) == (2, 4)
    assert "50" in done.rows[-1]["limit"]
    assert "stalled 2 runs" in " ".join(for_stdout(done._table()).split())


def test_every_warning_about_a_run_is_in_its_row():
    code = """
import random
def p(node, link):
    while True:
        yield link.slot(random.random() < 0)
"""
    problem = {"links": [[0, 1], [1, 2]], "rates": 6, "flows": [[0], [1]], "conflicts": []}
    write({"p.py": code, "plan.json": json.dumps(problem)})
    run = {"protocol": "greedy", "input": "cycle:5"}
    for cause, grid in {
        "never sent": run | {"fault": "lose 0 1 round=99"},
        "not proved": run | {"exact": True, "time_limit": 0},
        "node.rng": {"command": "schedule", "policy": "p.py:p", "input": "path:2", "rate": 0.1, "slots": 5},
        "share a device": {"command": "plan", "input": "plan.json"},
    }.items():
        done = sweep(cause, **grid)
        assert cause in done.rows[0]["warnings"][0]
        assert cause in Path(cause, "results.csv").read_text()
        assert cause in " ".join(for_stdout(sweep(cause, **grid)._table()).split())


def test_a_worker_is_asked_for_its_versions_by_nothing_that_travels_as_bytecode():
    class Client:
        def nthreads(self):
            return ["here"]

        def run(self, *call, workers, on_error):
            function, *arguments = pickle.loads(pickle.dumps(call))  # plain pickle sends only names
            return {"here": function(*arguments)}

    dask._check_workers(Client(), "address", told := set())
    assert told == {"here"}


def test_a_cluster_that_is_empty_then_of_another_version_then_killed_by_one_run(monkeypatch):
    distributed = pytest.importorskip("distributed")
    code = """
import os, time
def p(node, die=0):
    time.sleep(0.2)
    yield node.exchange(die and os._exit(9))
"""
    write({"p.py": code})
    said = []
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    local["scheduler_kwargs"] = {"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=3, processes=True, **local) as cluster:
        monkeypatch.setattr(dask.log, "warning", lambda text: (said.append(text), cluster.scale(1)))
        monkeypatch.setattr("linklab.workers.dask.versions", lambda: {"linklab": "0.0", "Dask": "1999"})
        monkeypatch.setattr("linklab.workers.dask.LOOK_EVERY", 0.1)
        grid = {"protocol": "p.py:p", "input": "path:1", "set": {"die": [1, 0]}, "seed": [1]}
        done = linklab.sweep(grid, "out", scheduler=cluster.scheduler_address, plots=False)
        cell = {"__name__": "__main__"}
        exec("N = 3\ndef p(node):\n    for _ in range(N):\n        yield node.exchange(0)", cell)
        grid = {"protocol": cell["p"], "input": "path:2"}
        sent = linklab.sweep(grid, "sent", scheduler=cluster.scheduler_address, plots=False)
    assert sent.rows[0]["rounds"] == 3
    assert [row["status"] for row in done.rows] == ["error", "finished"]
    assert "has no workers" in said[0]
    assert all(any(f"a worker has {name}" in text for text in said) for name in ("linklab", "Dask"))
