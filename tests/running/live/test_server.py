# SPDX-License-Identifier: GPL-3.0-or-later
"""What the live page's server answers, and to whom."""

import json
import re
import socket
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import pytest
from helpers import wait_until
from made_statuses import MadeLab
from prometheus_client.parser import text_string_to_metric_families

from gnuradio.tddcal import InputError
from gnuradio.tddcal.running.live.server import LiveServer


@pytest.fixture
def lab(monkeypatch):
    made = MadeLab(monkeypatch)
    made.run()
    with closing(LiveServer(made.monitor, 0)) as made.server:
        yield made


def ask(lab, path, method="GET", body=None, **headers):
    with closing(HTTPConnection("127.0.0.1", lab.server.server_port, timeout=60)) as connection:
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        answer = connection.getresponse()
        return answer.status, answer.read().decode()


def metrics(lab):
    return {
        (each.name, *each.labels.values()): each.value
        for family in text_string_to_metric_families(ask(lab, "/metrics")[1])
        for each in family.samples
    }


def test_it_listens_on_loopback_and_names_a_port_that_is_taken(lab):
    assert lab.server.socket.getsockname()[0] == "127.0.0.1"
    with pytest.raises(InputError, match=f"--web: port {lab.server.server_port}: .* in use"):
        LiveServer(lab.monitor, lab.server.server_port)


def test_the_page_needs_only_its_own_files(lab):
    wanted, seen = {"/"}, set()
    while wanted - seen:
        seen.add(path := min(wanted - seen))
        status, text = ask(lab, path)
        assert status == 200, path
        assert set(re.findall(r"\w+://[^\"]*", text)) <= {"http://www.w3.org/2000/svg"}
        wanted |= {f"/{name}" for name in re.findall(r'(?:src=|href=|from )"(?:\./)?(.*?)"', text)}
    assert seen == {*lab.server.files, "/status.json", "/metrics"}
    assert ask(lab, "/../server.py")[0] == 404


def test_the_metrics_are_the_status_and_drop_what_is_no_longer_known(lab):
    found = metrics(lab)
    assert found["tddcal_ap_locked", "1"] == found["tddcal_calibrating",] == 1
    assert found["tddcal_ap_offset_hertz", "1"] == 100
    assert found["tddcal_ue_goodput_bits_per_second", "downlink", "0"] == 28e6
    assert found["tddcal_link_snr_db", "1", "0"] == 30
    lab.monitor.ended("AP 1", "it was killed")
    found = metrics(lab)
    assert found["tddcal_ap_locked", "1"] == found["tddcal_host_up", "AP 1"] == 0
    assert found["tddcal_events_total", "left"] == found["tddcal_faults",] == 1
    assert ("tddcal_ap_offset_hertz", "1") not in found
    assert json.loads(ask(lab, "/status.json")[1])["faults"][0]["cause"] == "it was killed"


def test_a_status_that_has_stopped_is_not_served(lab):
    lab.now += 3
    assert [ask(lab, path)[0] for path in ("/metrics", "/status.json", "/live.json")] == [503] * 3


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "lab.example"},
        {"Host": "localhost.lab.example:5730"},
        {"Origin": "https://lab.example"},
        {"Origin": "null"},
        {"Host": "localhost:5730", "Origin": "http://localhost:8000"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site", "Sec_Fetch_Dest": "iframe"},
    ],
)
def test_other_sites_and_host_names_are_refused(lab, headers):
    assert [ask(lab, path, **headers)[0] for path in ("/", "/status.json")] == [403, 403]
    assert ask(lab, "/calibrating", "PUT", "false", **headers)[0] == 403
    assert lab.monitor.wants_calibration


def test_a_link_and_a_tunnel_lead_to_it_and_the_switch_takes_only_true_or_false(lab):
    assert ask(lab, "/", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="document")[0] == 200
    tunnel = {"Host": "localhost:8000", "Origin": "http://localhost:8000"}
    assert ask(lab, "/calibrating", "PUT", "false", **tunnel)[0] == 200
    assert [ask(lab, "/calibrating", "PUT", body)[0] for body in ("", "1", "True")] == [400] * 3
    assert not lab.monitor.wants_calibration


def test_a_page_gets_only_what_is_new_and_all_of_a_new_run(lab):
    lab.server.history.add(lab.monitor.status)
    first = json.loads(ask(lab, "/live.json")[1])
    known = f"seconds={first['history'][-1]['seconds']}&event={first['events'][-1]['number']}"
    again = json.loads(ask(lab, f"/live.json?run={first['run']}&{known}")[1])
    assert (again["site"], again["history"], again["events"]) == (None, [], [])
    assert json.loads(ask(lab, f"/live.json?run=another&{known}")[1]) == first
    assert ask(lab, "/live.json?event=x")[0] == 400


def test_browsers_that_hang_hold_up_neither_the_lab_nor_another_browser(lab, capfd):
    with ExitStack() as stack:
        for _ in range(10):
            slow = stack.enter_context(socket.create_connection(lab.server.server_address))
            slow.sendall(b"GET /status.json HTTP/1.1\r\n")
        time = lab.run().time
        assert wait_until(lambda: json.loads(ask(lab, "/status.json")[1]))["time"] == time
    assert ask(lab, "/")[0] == 200 and not capfd.readouterr().err
