import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = {"linklab", "protocols", "emulator", "topologies"}


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", *arguments, "--quiet", "--no-deps"], check=True)


def test_the_wheel_holds_the_four_packages_and_runs_outside_the_checkout(tmp_path):
    pip("wheel", ROOT, "--wheel-dir", tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert {name.partition("/")[0] for name in names} == PACKAGES
    # The checkout is importable here too, and would quietly stand in for a module that the wheel lacks.
    sources = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    assert names >= {path.relative_to(ROOT).as_posix() for path in sources}
    assert names >= {f"{package}/py.typed" for package in PACKAGES}

    site = tmp_path / "site"
    pip("install", wheel, "--target", site, "--no-index", "--no-compile")
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "text": True}
    home = subprocess.check_output(
        [sys.executable, "-c", "import linklab; print(linklab.__file__)"], **outside
    )
    assert Path(home.strip()).is_relative_to(site)
    command = [site / "bin" / "linklab", "run", "two-phase", "path:5", "--exact", "--json"]
    report = json.loads(subprocess.check_output(command, **outside))
    assert (report["selected"], report["optimum"]) == (["0", "2", "4"], 3)
