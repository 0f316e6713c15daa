"""How soon the lab shows a step and a fault, in Chromium. Usage: python benchmarks/lab.py INPUT ROUND..."""

import shutil
import sys
from statistics import median

from playwright.sync_api import sync_playwright

import linklab

REPEATS = 3
# Milliseconds from a click to the end of the first painted frame in which each thing is there.
TIMED = """async (name) => {
  const [start, version, film, times] = [performance.now(), lab.state.version, viewer.run.id, {}];
  [...document.querySelectorAll("button")].find((it) => it.textContent === name).click();
  const isNew = () => lab.state.version > version;
  const tests = name === "Next" ? { step: () => true } : {
    fault: isNew,
    frames: () => isNew() && viewer.run.id !== film,
    verdict: () => isNew() && lab.state.outcome,
  };
  while (Object.keys(times).length < Object.keys(tests).length) {
    await new Promise(requestAnimationFrame);
    const seen = Object.keys(tests).filter((key) => tests[key]());
    await new Promise((resolve) => setTimeout(resolve));
    for (const key of seen) times[key] ??= performance.now() - start;
  }
  return times;
}"""


def measure(tab, round):
    def settle():
        tab.wait_for_timeout(400)
        tab.locator("#stop:disabled").wait_for(timeout=0)

    tab.evaluate("round => viewer.seek('round', round)", round)
    settle()
    step = tab.evaluate(TIMED, "Next")
    settle()
    tab.keyboard.press("m")
    settle()
    fault = tab.evaluate(TIMED, "Drop")
    tab.get_by_role("button", name="Undo", exact=True).click()
    tab.keyboard.press("Escape")
    settle()
    return step | fault


def main(source, *rounds):
    with linklab.lab("two-phase", source, browser=False, wait=False) as lab, sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        tab.goto(lab.address)
        for round in map(int, rounds):
            runs = [measure(tab, round) for _ in range(REPEATS)]
            print(
                f"round {round}:", *(f"{key} {median(run[key] for run in runs):,.0f} ms" for key in runs[0])
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
