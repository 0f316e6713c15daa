"""The pictures of docs/papers.md: `python benchmarks/papers.py DIR [NAME ...]`, with the runs kept in DIR.

It also prints the table of verdicts. The folder of `linklab reproduce --full` has all the runs already.
"""

import sys
from pathlib import Path

from PIL import Image

import linklab
from linklab.experiments.papers.report import claims_table

SHOWN = ["clusters", "ring", "simplex", "convergence", "complexity"]
PICTURES = Path(__file__).parents[1] / "docs" / "papers"

if __name__ == "__main__":
    folder, *names = sys.argv[1:] or sys.exit(__doc__)
    done = linklab.reproduce(names, folder, full=True, progress=True)
    print(*claims_table(done.claims, full=True), sep="\n")
    PICTURES.mkdir(exist_ok=True)
    for name in [name for name in SHOWN if name in done.findings]:
        with Image.open(Path(folder) / f"{name}.png") as picture:
            small = picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        small.save(PICTURES / f"{name}.png", optimize=True)
