"""What the dashboard shows only of real switches and services."""

import re

from playwright.sync_api import expect

from tests.emulation.lab import laboratory


def test_measured_rate_counters_probe_and_a_real_cut(blank_page, tmp_path):
    page = blank_page
    with laboratory(tmp_path) as lab:
        record = lab.connect("video", mbps=10, protocol="udp")
        page.goto(lab.emulation.url)
        expect(page.locator("#mode")).to_contain_text("Live")
        page.locator("#connection-list").get_by_text("video").click()
        with lab.flowing(record, seconds=30):
            expect(page.locator(".rate", has_text="Measured")).to_have_text(re.compile(r"\D(9\.\d+|10(\.\d+)?) Mbit/s"))
            expect(page.locator(".service", has_text="nat")).to_contain_text(re.compile(r"translated\s*[1-9]"))
        page.get_by_role("button", name="Send a probe").click()
        expect(page.locator(".trace")).to_contain_text("transcoder")
        lab.emulation.running.set_links([0], up=False)
        expect(page.locator("#overlay .failure")).to_have_count(1)
        expect(page.locator("#feed li").first).to_contain_text("rerouted")
        page.goto("about:blank")
