"""From a notebook's function to a paper's figure: variables, growing grids, plots and tables."""

import json
import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import linklab
from linklab.experiments.sweeps import origins
from linklab.experiments.sweeps.dependencies import Dependencies
from linklab.experiments.sweeps.functions import Function
from linklab.experiments.sweeps.grid import read_grid
from linklab.experiments.sweeps.plot import draw_sweep
from linklab.usercode import pickling
from protocols.luby import luby

ROOT = Path(__file__).parents[3]
CELL = """
import dataclasses, enum, functools, typing
import numpy
from random import random

class Hello(typing.NamedTuple):
    hops: int = 1

class Side(enum.Enum):
    LEFT = "l"

@dataclasses.dataclass(frozen=True)
class Rule:
    most: int = 4
    @functools.cached_property
    def least(self):
        return 0
    def allows(self, word):
        return word in {"alpha", "beta", "gamma", "delta"}

WORDS, RULE, TABLE = {"one", "two", "three", "four"}, Rule(), numpy.arange(5)

@functools.cache
def steps(k):
    return 2 if k == 0 else steps(k - 1)

def closing(more):
    def p(node, extra: "typing.Literal['a', 'b']" = "a"):
        assert RULE.allows("beta") and Side.LEFT and random and node.weight
        for _ in range(steps(3) + len(WORDS) + RULE.most + int(TABLE[1]) + more):
            yield node.exchange(Hello())
    return p

p = closing(100)
"""


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def here(monkeypatch):
    """Runs are made in this process, which saves starting workers. The list gets each one's options."""
    made = []

    def pool(function, tasks, jobs):
        for number, task in tasks.items():
            made.extend(task[1:] if isinstance(task[1], dict) else ())
            yield number, json.loads(json.dumps(function(*task)))

    monkeypatch.setattr("linklab.workers.pool.on_this_machine", pool)
    return made


def sweep(output="out", **grid):
    return linklab.sweep(grid, output, jobs=1, plots=False)


def defined(text, file="<cell 1>"):
    exec(compile(text, file, "exec"), names := {"__name__": "__main__"})
    return names["p"]


def fingerprint(function):
    return Function.of("p", function, Dependencies()).fingerprints[0]


def timeless(rows):
    return [{key: value for key, value in row.items() if key != "seconds"} for row in rows]


def test_a_function_resumes_in_a_new_process_with_other_hashes_and_lines():
    end = """
import linklab
done = linklab.sweep({"protocol": p, "input": "path:2", "set": {"extra": ["b", "c"]}, "seed": SEEDS},
                     "out", jobs=1, plots=False)
good, bad = done.rows[0], done.rows[-1]
print(done.resumed, good["rounds"], "warnings" in good, 'cannot be "c"' in bad["error"])
"""
    said = []
    for seeds, start in (1, ""), (2, "# a comment\nweight = allows = 5\n"):
        Path(f"{seeds}.py").write_text(f"{start}SEEDS = '1..{seeds}'{CELL}{end}")
        environment = os.environ | {"PYTHONHASHSEED": str(seeds)}
        said.append(subprocess.check_output([sys.executable, f"{seeds}.py"], env=environment, text=True))
    assert said == ["0 111 False True\n", "2 111 False True\n"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("+ more", "- more"), ("closing(100)", "closing(101)"), ("return 2 if", "return 3 if"),
        ("hops: int = 1", "hops: int = 2"), ('"l"', '"r"'), ("Rule(),", "Rule(5),"), ('"delta"', '"eta"'),
        ('"four"', '"five"'), ("arange(5)", "arange(1, 6)"), ('= "a"', '= "b"'), ("'b']", "'c']"),
        ("import random", "import gauss as random"),
        ("p = closing(100)", "import linklab; p = linklab.needs('n')(closing(100))"),
    ],
)  # fmt: skip
def test_an_edit_of_anything_that_a_function_uses_changes_its_fingerprint(old, new):
    assert old in CELL
    assert fingerprint(defined(CELL.replace(old, new))) != fingerprint(defined(CELL))


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once before Python 3.14")
def test_annotations_may_name_what_only_a_type_checker_imports(here):
    cell = """
import dataclasses, typing
class Note:
    hops: int
@dataclasses.dataclass
class Record:
    who: Missing
class Hello(typing.NamedTuple):
    to: Missing
def more(node: Missing) -> Missing:
    return Note and Record and Hello(1)
def p(node: Missing, rounds: int = 1) -> Missing:
    for _ in range(rounds):
        yield node.exchange(more(node))
"""
    first = fingerprint(p := defined(cell))
    assert linklab.run(defined(cell), "path:2", {"rounds": "3"}).rounds == 3
    assert sweep(protocol=defined(cell), input="path:2", set={"rounds": "2"}).rows[0]["rounds"] == 2
    assert p.__globals__["Note"].__annotations__ == {"hops": int}
    assert fingerprint(defined(cell + "unused = 5")) == first
    assert fingerprint(p) == first != fingerprint(defined(cell.replace("hops: int", "hops: str")))


def test_running_a_function_leaves_its_fingerprint():
    before = fingerprint(function := defined(CELL))
    assert linklab.run(function, "path:2").rounds == 111
    assert fingerprint(function) == before == fingerprint(defined("\n\n" + CELL, "<cell 9>"))


def test_an_edited_function_is_refused_and_so_is_one_in_the_place_of_a_built_in(here):
    sweep(protocol=["luby", defined(CELL)], input="path:2")
    with pytest.raises(linklab.InputError, match="the function p has changed"):
        sweep(protocol=["luby", defined(CELL.replace("100", "1"))], input="path:2", seed="0..1")
    (impostor := defined(CELL)).__name__ = "luby"
    with pytest.raises(linklab.InputError, match="the function luby has changed"):
        sweep(protocol=impostor, input="path:2")
    assert sweep(protocol=[luby, defined(CELL)], input="path:2").resumed == 2


def test_the_modules_beside_a_notebook_travel_and_are_fingerprinted(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    Path("early_part.py").write_text("N, SEEN = 1, []")
    Path("late_part.py").write_text("N = 10")
    Path("data.txt").write_text("100")
    function = defined("""
import early_part
def p(node):
    import late_part
    early_part.SEEN.append(0)
    with open("data.txt") as file:
        for _ in range(early_part.N + late_part.N + int(file.read()) + len(early_part.SEEN)):
            yield node.exchange(0)
""")
    monkeypatch.setitem(sys.modules, "early_part", early := sys.modules.pop("early_part"))
    grid = {"protocol": function, "input": "path:1", "seed": "1..2"}
    rows = sweep(**grid).rows
    assert [row.get("rounds") for row in rows] == [112, 112], rows
    assert [text for text in rows[0]["warnings"] if "SEEN" not in text] == [
        f"it read {tmp_path}/data.txt, which is not fingerprinted: list it in the sweep's `files`"
    ]
    prints = {fingerprint(function)}
    early.N = 2
    prints.add(fingerprint(function))
    Path("late_part.py").write_text("N = 20")
    assert len(prints | {fingerprint(function)}) == 3


def test_functions_are_named_or_refused_before_anything_is_written(here):
    def p(node, rounds=1):
        for _ in range(rounds):
            yield node.exchange(0)

    def locked(node, lock=threading.Lock()):  # noqa: B008
        yield node.exchange(0)

    for protocol, cause in ([p, defined(CELL)], 'the name "p" twice'), (locked, "cannot be sent to a worker"):
        with pytest.raises(linklab.SetupError, match=cause):
            sweep(protocol=protocol, input="path:2")
    assert not Path("out").exists()
    rows = sweep(protocol=[p, partial(p, rounds=3)], input="path:2").rows
    assert [(row["protocol"], row["rounds"]) for row in rows] == [("p", 1), ("p(rounds=3)", 3)]


def test_a_policy_may_be_a_function(here):
    def first(node, link):
        while True:
            yield link.slot(node.id == 0)

    (row,) = sweep(command="schedule", policy=first, input="path:2", rate=0.3, slots=50).rows
    assert row["mean_queue"] == linklab.schedule(first, "path:2", rate=0.3, slots=50).mean_queue > 0


def test_code_is_not_given_to_another_python(monkeypatch):
    package = pickling.packed(defined(CELL))
    monkeypatch.setattr("linklab.usercode.pickling._python", lambda: "3.99")
    with pytest.raises(linklab.SetupError, match=r"on a worker with Python 3\.99"):
        pickling.unpacked(package)


def test_variables_are_columns_and_fill_in_options_settings_and_files(here):
    Path("g3.txt").write_text("a b\nb c\n")
    Path("g5.txt").write_text("a b\n")
    Path("s.toml").write_text(
        'protocol = "max-product"\ninput = ["cycle:{Nodes}", "g{Nodes}.txt"]\nNodes = [3, 5]\n'
        'seed = ["1..2", 7]\nset.iterations = "{Nodes}"'
    )
    done = linklab.sweep("s.toml", "out", plots=False)
    assert [row["seed"] for row in done.rows] == [1, 2, 7] * 4
    columns = "input", "nodes", "nodes_measured_mean", "set.iterations"
    assert [tuple(map(line.get, columns)) for line in done.summary] == [
        ("cycle:3", 3, 3, 3), ("cycle:5", 5, 5, 5), ("g3.txt", 3, 3, 3), ("g5.txt", 5, 2, 5)
    ]  # fmt: skip
    assert done.rows[3]["bits"] == linklab.run("max-product", "cycle:5", {"iterations": 5}, seed=1).bits
    (axes,) = (figure := done.plot("bits")).axes
    assert [text.get_text().strip() for text in figure.legends[0].texts] == ["cycle:{Nodes}", "g{Nodes}.txt"]
    assert list(axes.lines[0].get_xydata().flat) == [3, done.rows[0]["bits"], 5, done.rows[3]["bits"]]
    with pytest.raises(linklab.SetupError, match='did you mean "rounds"'):
        done.plot("round")
    Path("g5.txt").write_text("a c\n")
    with pytest.raises(linklab.InputError, match="have changed"):
        linklab.sweep("s.toml", "out")


def test_only_a_variable_in_braces_is_filled_in():
    grid = read_grid(
        {"protocol": "luby", "input": "path:{n}", "n": 2 ** np.arange(2), "set": {"a": ["{b}", "1..3"]}}
    )
    assert grid.values == {
        "protocol": ["luby"],
        "input": ["path:1", "path:2"],
        "set.a": ["{b}", "1..3"],
        "seed": [0],
    }
    with pytest.raises(linklab.SetupError, match="the key n is missing"):
        read_grid({"protocol": "luby", "input": "path:{n}"})


def test_added_values_run_alone_and_give_the_rows_of_a_new_sweep(here):
    Path("g.txt").write_text("a b\n")
    small = {"protocol": "luby", "input": "cycle:{n}", "n": [9, 20], "seed": "1..2"}
    large = {"n": [5, 9, 20], "input": ["g.txt", "cycle:{n}"], "protocol": ["greedy", "luby"], "seed": "0..2"}
    first = sweep(**small).rows
    assert sweep(**small | {"n": [9, 20, -1]}).errors == 2  # a slip, which is taken back
    here.clear()
    grown = sweep(**large)
    assert (grown.resumed, len(here)) == (4, 32)
    assert (sweep(**small).rows, sweep(**large).rows, len(here)) == (first, grown.rows, 32)
    assert timeless(grown.rows) == timeless(sweep("new", **large).rows)
    stored = Path("out/sweep.json").read_bytes()
    for change, cause in [
        ({"n": [9, 7]}, "it has n = .?20"), ({"loss": 0.1}, "it has no loss"),
        ({"files": "g.txt"}, "another list"), ({"protocol": ["luby", "gredy"]}, "did you mean"),
    ]:  # fmt: skip
        with pytest.raises(ValueError, match=cause):
            sweep(**small | change)
    Path("g.txt").write_text("a c\n")
    with pytest.raises(linklab.InputError, match="have changed"):
        sweep(**large | {"seed": "0..3"})
    assert Path("out/sweep.json").read_bytes() == stored


def test_runs_by_other_code_are_named_and_never_averaged_in_silence(here, capsys, monkeypatch):
    shutil.copytree(ROOT / "tests/samples/sweep-1", "out")
    grid = {"protocol": ["greedy", "luby"], "input": "cycle:7", "seed": "1..3"}
    grown = sweep(**grid)
    assert "from an earlier release or other code (4 by 0.1.0)" in capsys.readouterr().err
    assert [row["linklab_version"] for row in grown.rows] == ["0.1.0", "0.1.0", linklab.__version__] * 2
    today = [f"{linklab.__version__}+{row['linklab_code']}" for row in grown.rows[2::3]]
    assert [line["mixed"] for line in grown.summary] == [f"2 by 0.1.0, 1 by {name}" for name in today]
    assert (grown.as_dict()["mixed"], len(set(today))) == (2, 2)
    assert [line.split()[1] for line in str(grown).splitlines() if line.startswith("luby")] == [
        "0.1.0",
        today[1],
    ]
    assert [it.get_text().strip() for it in grown.plot("rounds").legends[0].texts] == ["0.1.0", *today]

    fresh = [sweep("new", **grid | {"seed": seeds}) for seeds in ("1..2", "1..3")][1]
    assert (capsys.readouterr().err, fresh.as_dict()["mixed"], "made by" in str(fresh)) == ("", 0, False)
    known = origins._fingerprint
    monkeypatch.setattr(origins, "_fingerprint", lambda root: "f0" if "luby" in root else known(root))
    assert ["mixed" in line for line in sweep("new", **grid | {"seed": "1..4"}).summary] == [False, True]
    assert f"(3 by {today[1]})" in capsys.readouterr().err


def test_a_built_in_fingerprint_follows_imports_and_passes_over_prose(tmp_path, monkeypatch):
    monkeypatch.setattr(origins, "_TOP", tmp_path)
    shutil.copytree(ROOT / "protocols", "protocols", ignore=shutil.ignore_patterns("__pycache__"))

    def after(name, text):
        with open(f"protocols/{name}.py", "a") as file:
            file.write(text)
        return origins._fingerprint.__wrapped__("protocols.policies.greedy")

    first = after("greedy", "")
    assert first == after("greedy", '\n# why\n"""What\nit is."""\n') == after("belief", "X = 1\n")
    assert first != after("greedy", "X = 1\n")


def test_a_folder_of_format_1_is_extended(here):
    shutil.copytree(ROOT / "tests/samples/sweep-1", "out")
    grid = {"protocol": ["greedy", "luby"], "input": ["path:3", "cycle:7"], "seed": "0..2"}
    grown = sweep(**grid)
    assert (grown.resumed, len(here), sweep(**grid).resumed) == (4, 8, 12)
    assert [row["bits"] for row in grown.rows] == [row["bits"] for row in sweep("new", **grid).rows]
    assert json.loads(Path("out/sweep.json").read_text())["format"] == 2


@pytest.mark.parametrize(
    ("places", "power", "scales"),
    [
        ([16, 32, 64], 2, ("log", "log")),
        ([16, 32, 64], 1, ("log", "linear")),
        ([10, 20, 30, 40, 50, 60, 70, 80, 90], 1, ("linear", "linear")),
        ([0, 0.1, 0.4], 1, ("linear", "linear")),
        ([1, 2, 3], 5, ("linear", "log")),
        ([7], 1, ("linear", "linear")),
    ],
)
def test_an_axis_is_logarithmic_where_that_suits(places, power, scales):
    (axes,) = draw_sweep([{"n": n, "y": n**power} for n in places], "n", "y", []).axes
    assert (axes.get_xscale(), axes.get_yscale()) == scales


def test_a_comparison_as_a_table_and_without_pandas(monkeypatch):
    done = linklab.compare("path:4", ["self-stabilizing", "greedy"], max_rounds=20)
    assert done.to_pandas()[["protocol", "status", "share", "rounds"]].values.tolist() == [
        ["self-stabilizing", "stopped", 1, 20],
        ["greedy", "finished", 1, done.runs[1].rounds],
    ]
    assert "limit" not in str(done)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        done.to_pandas()


def test_the_notebook_has_no_outputs_and_ends_in_a_figure(here):
    cells = json.loads((ROOT / "examples/scaling.ipynb").read_text("utf-8"))["cells"]
    names = {"__name__": "__main__"}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        assert (cell["outputs"], cell["execution_count"]) == ([], None)
        exec("".join(cell["source"]), names)
    rows = names["rows"]
    assert (names["sweep"].resumed, len(rows), len(here)) == (45, 240, 240)
    assert (rows["independent"] & rows["maximal"] & (rows["n"] == rows["nodes"])).all()
    means = rows[rows["protocol"] == "hands"].groupby("n")["rounds"].mean()
    assert list(names["figure"].axes[0].lines[0].get_ydata()) == pytest.approx(list(means))
    assert names["figure"]._repr_png_().startswith(b"\x89PNG")
    assert b"/Type3" not in Path("rounds.pdf").read_bytes()
