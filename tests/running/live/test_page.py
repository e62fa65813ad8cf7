# SPDX-License-Identifier: GPL-3.0-or-later
"""The live page in Chromium."""

import re
import signal
from contextlib import ExitStack, closing

import pytest
from browser import chromium
from helpers import wait_until
from host_processes import Host
from made_statuses import MadeLab, link, tracker_host
from running_lab import Up

from gnuradio.tddcal.running.live.server import LiveServer
from gnuradio.tddcal.running.radio.status import UePosition

pytestmark = pytest.mark.slow

OVERFLOWS = """[document.documentElement, ...document.querySelectorAll("section, article, td")]
    .filter((each) => each.scrollWidth > each.clientWidth + 1).map((each) => each.innerText)"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as made:
        yield made


@pytest.fixture
def page(browser):
    yield browser
    browser.driver.get("about:blank")
    assert not browser.errors()


@pytest.fixture
def stack():
    with ExitStack() as made:
        yield made


def url_of(command):
    return wait_until(lambda: re.search(r"The live page is at (\S+)", command.text))[1]


def third_tile(page):
    """The downlink's goodput, or the coherent gain."""
    return float(page.text("#tiles section:nth-child(3) b").replace("–", "nan"))


def shows(page, selector, text):
    wait_until(lambda: text in page.text(selector))


@pytest.mark.virtual
def test_it_follows_a_killed_ap_and_the_switch_and_the_end_of_the_lab(page, stack, tmp_path):
    up = Up(stack, tmp_path, "nr", "--virtual", "--aps=2", "--ues=1", "--bandwidth-mhz=5")
    page.open(url_of(up))
    shows(page, "#banner", "2 of 2 APs locked, and 1 of 1 UE connected")
    wait_until(lambda: third_tile(page) > 10)
    assert (
        page.evaluate("document.querySelector('#ue-0 .points').getAttribute('d')").count("M") > 500
    )

    up.signal("AP 1", signal.SIGKILL)
    # In one look, since it is back soon.
    both = "['#banner', '#ap-1 .pill'].map((each) => document.querySelector(each).innerText).join()"
    wait_until(lambda: re.match(r"AP 1: .*SIGKILL.*started again.*,absent", page.evaluate(both)))
    shows(page, "#banner", "All is well")
    assert page.text("#ap-1 .pill") == "locked"
    assert page.text("#events").count("AP 1 left") == page.text("#events").count("restarted") == 1

    wait_until(lambda: third_tile(page) > 10)
    page.click("#switch")
    shows(page, "#banner", "Calibration is switched off")
    wait_until(lambda: third_tile(page) < 5)
    up.signal("tracker", signal.SIGKILL)
    wait_until(lambda: page.text("#events").count("tracker joined") == 2)
    shows(page, "#banner", "Calibration is switched off")
    assert page.count("#switch[aria-checked=false]") == 1
    page.click("#switch")
    shows(page, "#banner", "All is well")
    wait_until(lambda: third_tile(page) > 10)

    up.process.terminate()
    shows(page, "#banner", "The lab does not answer")
    assert page.count("body.stale #switch:disabled") == 1
    assert up.process.wait(120) == 0
    assert re.search(r"Time in lock: AP 0 [\d.]+ %, AP 1 [\d.]+ %", up.text)


@pytest.mark.virtual
def test_the_switch_halves_the_gain_of_a_narrowband_network_in_one_process(page, stack):
    page.open(url_of(Host(stack, "radio", "--virtual", "--web=0", text=True)), width=390)
    wait_until(lambda: third_tile(page) > 0.95)
    page.click("#switch")
    wait_until(lambda: 0.4 < third_tile(page) < 0.6 and page.text("#ap-0 .pill") == "uncalibrated")
    page.click("#switch")
    wait_until(lambda: third_tile(page) > 0.95)


@pytest.mark.parametrize(("width", "is_virtual"), [(360, True), (1280, False)])
def test_32_aps_fit_and_names_stay_text(page, monkeypatch, width, is_virtual):
    markup = "<img src=x onerror=alert(1)><b>lab"
    lab = MadeLab(monkeypatch, aps=32, ues=4, is_virtual=is_virtual, name=markup)
    estimates = [None, UePosition(x_m=10, y_m=12, error_m=2)]
    lab.statuses["tracker"] = tracker_host([True] * 32, [link()] * 4, ue_positions=estimates)
    with closing(LiveServer(lab.monitor, 0)) as server:
        server.history.add(lab.run())
        lab.monitor.ended("AP 7", markup)
        page.open(server.url, width)
        assert page.text("#name") == markup
        assert markup in page.text("#banner") and markup in page.text("#events")
        assert page.count("img") == 1
        assert [page.count(each) for each in ("#aps article", ".node", ".estimate")] == [32, 36, 1]
        assert page.evaluate(OVERFLOWS) == []
        assert ("not to scale" in page.text("#map-note")) != is_virtual
