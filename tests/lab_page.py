"""The lab's page in a browser, as tests drive it."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

from browsing import at, letters, rows


class LabPage:
    """A browser tab that shows a lab, and the protocol file that the lab runs."""

    def __init__(self, tab, lab, file):
        self.tab, self.lab, self.file, self.protocol = tab, lab, file, f"{file}:mine"

    def press(self, name, times=1):
        for _ in range(times):
            self.tab.get_by_role("button", name=name, exact=True).first.click()

    def settles(self, *faults):
        """Wait until the page shows the whole run with these faults."""
        expect(self.tab.locator("#faults span")).to_have_text(list(faults))
        self.tab.wait_for_function("() => lab.state.outcome && !lab.state.doing")

    def awaits(self, file):
        for _ in range(1500):
            if file.exists():
                return
            self.tab.wait_for_timeout(20)
        pytest.fail("the protocol did not run")

    def command(self, line):
        answers = self.tab.get_by_role("log").locator("pre")
        count, box = answers.count(), self.tab.get_by_role("textbox", name="Command")
        box.fill(line)
        box.press("Enter")
        return answers.nth(count).inner_text()

    def click_message(self, sender, receiver):
        self.tab.evaluate("viewer.update({})")  # ends the messages' travel
        (letter,) = (it for it in letters(self.tab) if (it["from"], it["to"]) == (sender, receiver))
        self.tab.click("#canvas", position=at(letter["point"]))

    def download(self, act):
        with self.tab.expect_download() as caught:
            act()
        return caught.value.suggested_filename, Path(caught.value.path()).read_text()

    @property
    def changes(self):
        return {name: cells for name, *cells in rows(self.tab, "changes")}

    def shows(self, text, where="#bench"):
        expect(self.tab.locator(where)).to_contain_text(text)
