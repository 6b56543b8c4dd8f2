"""The manual's commands work as typed. Those that need an emulation are in tests/emulation/test_docs.py."""

import re

import pytest

from chainpath.cli.main import COMMANDS
from tests.pages import PAGES, blocks, run_block
from tests.support import ROOT, start_controller

# Blocks that need root, a running network, or a file from the page's own text, which other tests supply.
ELSEWHERE = re.compile(r"sudo |ryu-manager|curl |ffmpeg |\.py:|--algorithm \w+:")
RUNNABLE = {
    page.name: runnable
    for page in PAGES
    if page.parent.name != "results"
    and (runnable := [each for each in blocks(page, "sh") if not ELSEWHERE.search(each)])
}


@pytest.mark.parametrize("name", RUNNABLE)
def test_commands(name, tmp_path):
    assert "".join(run_block(block, tmp_path) for block in RUNNABLE[name])


def test_the_tutorial_shows_real_output(tmp_path):
    assert run_block(blocks("docs/tutorial.md", "sh")[0], tmp_path) in blocks("docs/tutorial.md", "text")


def test_the_rest_example(tmp_path):
    with start_controller(tmp_path, "--plan=example") as controller:
        run_block(blocks("docs/rest.md", "sh")[0].replace("8080", str(controller.port)), tmp_path)
        assert controller.client.call("GET", "connections", "web")["state"] == "up"


def test_every_command_is_in_the_reference():
    assert set(re.findall(r"^\| `([a-z]+)\b", (ROOT / "docs/cli.md").read_text(), re.MULTILINE)) == set(COMMANDS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
