# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels of three network namespaces, with messages in place of the links between them."""

import json
import socket
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest
from helpers import make_plan, wait_until
from namespaces import NAMES, inside, ip, make_namespaces, move_interfaces, socket_in, start_in

from gnuradio import gr, tddcal
from gnuradio.tddcal.errors import RunError
from gnuradio.tddcal.running.hosts.ip_blocks import ip_router, ip_terminal, link_port
from gnuradio.tddcal.running.hosts.ip_routes import Member
from gnuradio.tddcal.running.hosts.tun import Tun

PLAN = make_plan("nr", bandwidth_mhz=5)
TRACKER, UE0, UE1 = NAMES
PORT = 5353
IP_MTU_DISCOVER = 10  # from Linux's in.h


class Wires:
    def __init__(self, stack):
        self.stack, self.now = stack, 0.0
        self.start()
        stack.callback(self.stop)

    def start(self):
        self._tuns, self._top = [Tun(name) for name in NAMES], gr.top_block()
        self.router = ip_router(PLAN, self._tuns[0])
        self._terminals = [ip_terminal(PLAN, tun) for tun in self._tuns[1:]]
        for ue, terminal in enumerate(self._terminals):
            self._top.msg_connect(self.router, link_port(ue), terminal, link_port(0))
            self._top.msg_connect(terminal, link_port(0), self.router, link_port(ue))
        self._top.start()

    def stop(self):
        self._top.stop()
        self._top.wait()
        for tun in self._tuns:
            tun.close()

    def look(self, seconds=0.0):
        """Moves the radios' time on, and has each block see its interface's addresses."""
        self.now += seconds
        for block in (*self._terminals, self.router):
            block._looked_at = -float("inf")
            block.update(self.now, [Member(True)] * 2)

    def socket(self, name, address="0.0.0.0"):
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        made = socket_in(self.stack, name, family)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        made.bind((address, PORT))
        made.settimeout(20)
        return made

    def ping(self, name, arguments):
        return start_in(self.stack, name, f"ping -n -W 20 {arguments}").communicate()[0]


def configure(name, setting, value):
    inside(name, lambda: Path("/proc/sys/net", setting).write_text(str(value)))


def received(own):
    own.setblocking(False)
    with suppress(BlockingIOError):
        return own.recv(100)
    return None


@pytest.fixture
def stack():
    with ExitStack() as made:
        make_namespaces(made)
        yield made


@pytest.fixture
def wires(stack):
    made = Wires(stack)
    move_interfaces()
    made.look()
    return made


def test_a_packet_with_another_ues_source_is_dropped_and_counted(wires):
    tracker, owner = wires.socket(TRACKER), wires.socket(UE1)
    owner.sendto(b"mine", ("10.77.0.1", PORT))
    assert tracker.recv(99) == b"mine"
    thief = socket_in(wires.stack, UE0)
    thief.setsockopt(socket.SOL_IP, socket.IP_TRANSPARENT, 1)
    thief.bind(("10.77.0.3", PORT))
    for count in range(1, 4):
        thief.sendto(b"forged", ("10.77.0.1", PORT))
        wait_until(lambda count=count: wires.router.spoofed() == [count, 0], 20)
        tracker.sendto(b"yours", ("10.77.0.3", PORT))
        assert owner.recv(99) == b"yours"
        wait_until(lambda: not wires.router._routes._searches, 20)  # the owner has answered
        wires.look(5)
    assert (received(tracker), received(thief)) == (None, None)


@pytest.mark.parametrize(
    ("here", "there"), [("10.77.0.1", "10.77.0.2/24"), ("fd77::1", "fd77::2/64")]
)
def test_an_address_that_moves_to_a_silent_ue_is_reached(wires, here, there):
    address = there.partition("/")[0]
    tracker = wires.socket(TRACKER, here)
    assert " 1 received" in wires.ping(TRACKER, f"-c 1 {address}")
    ip(f"-n {UE0} address delete {there} dev {UE0}")
    ip(f"-n {UE1} address add {there} dev {UE1}")
    for setting in ("ipv4/icmp_echo_ignore_all", "ipv6/icmp/echo_ignore_all"):
        configure(UE1, setting, 1)
    new = wires.socket(UE1, "::")
    wires.look(1)
    tracker.sendto(b"found", (address, PORT))
    wait_until(lambda: wires.router._routes._searches, 20)
    wires.look(1)
    assert new.recv(99) == b"found"


def test_a_host_behind_a_ue_is_found_by_its_kernels_answer(wires):
    for subnet in ("10.88.0.0/24", "fd88::/64"):
        ip(f"-n {TRACKER} route add {subnet} dev {TRACKER}")
    ip(f"-n {UE1} link set lo up")
    for address in ("10.88.0.5", "fd88::5"):
        ip(f"-n {UE1} address add {address} dev lo")
        wait_until(lambda a=address: "local" in ip(f"-n {UE1} route get {a}", check=False), 20)
        assert " 1 received" in wires.ping(TRACKER, f"-c 1 {address}")


@pytest.mark.parametrize("group", ["224.0.0.1", "ff02::1", "10.77.0.255", "255.255.255.255"])
@pytest.mark.parametrize("sender", [TRACKER, UE0], ids=["tracker", "ue"])
def test_a_ping_to_a_group_reaches_all_others(wires, sender, group):
    others = [name for name in NAMES if name != sender]
    is_v6 = ":" in group
    family, protocol = (socket.AF_INET6, 58) if is_v6 else (socket.AF_INET, 1)
    ears = [socket_in(wires.stack, name, family, socket.SOCK_RAW, protocol) for name in others]
    start_in(wires.stack, sender, f"ping -n -b -c 1 -p c0ffee -I {sender} {group}")
    for each in ears:
        each.settimeout(20)
        while b"\xc0\xff\xee" not in (data := each.recv(999)):
            pass
        assert data[0 if is_v6 else 20] == (128 if is_v6 else 8)


def test_ues_discover_each_other_by_ipv6(wires):
    (shown,) = json.loads(ip(f"-n {UE1} -j -6 address show dev {UE1} scope link"))
    (address,) = (each["local"] for each in shown["addr_info"] if each)
    pings = start_in(wires.stack, UE0, f"ping -n -w 20 ff02::1%{UE0}")
    assert any(f"from {address}" in line for line in pings.stdout)


@pytest.mark.parametrize(("name", "other"), [(TRACKER, 2), (UE0, 1)], ids=["down", "up"])
def test_no_packet_is_cut_short(wires, name, other):
    for each in NAMES:
        ip(f"-n {each} link set {each} mtu 20000")
    assert "8980 bytes from" in wires.ping(name, f"-c 1 -M do -s 8972 10.77.0.{other}")
    far, near = wires.socket(NAMES[other - 1]), wires.socket(name)
    near.setsockopt(socket.SOL_IP, IP_MTU_DISCOVER, 0)  # so that it may be fragmented
    near.sendto(data := bytes(range(256)) * 75, (f"10.77.0.{other}", PORT))
    assert far.recv(30000) == data
    for address in (f"10.77.0.{other}", f"fd77::{other}"):
        shown = wires.ping(name, f"-c 1 -M do -s 12000 {address}")
        assert "(mtu = 9000)" in shown or "Packet too big: mtu=9000" in shown


def test_traffic_resumes_after_a_restart_with_the_interfaces_in_their_namespaces(wires):
    wires.stop()
    wires.start()
    wires.look()
    for address in ("10.77.0.2", "fd77::3"):
        assert " 1 received" in wires.ping(TRACKER, f"-c 1 {address}")
    assert TRACKER not in ip("link show")


def test_a_deleted_interface_is_named(wires):
    ip(f"-n {UE1} link delete {UE1}")
    with pytest.raises(RunError, match=f"the interface {UE1} has been deleted"):
        wires.look()


def test_given_addresses_replace_the_old_and_outlive_the_run(stack):
    def opened(*addresses):
        with closing(inside(TRACKER, lambda: Tun(TRACKER, addresses))) as tun:
            with pytest.raises(tddcal.InputError, match="another program has it open"):
                Tun(TRACKER)
            return {str(each) for each in tun.addresses() if not each.is_link_local}

    assert opened("10.77.0.1/24", "fd77::1/64") == {"10.77.0.1/24", "fd77::1/64"}
    assert opened("10.77.0.9/24") == opened() == {"10.77.0.9/24", "fd77::1/64"}
    assert "UP" in json.loads(ip(f"-n {TRACKER} -j link show {TRACKER}"))[0]["flags"]
    with pytest.raises(tddcal.InputError, match="an interface of another kind"):
        inside(TRACKER, lambda: Tun("lo"))


@pytest.mark.parametrize("name", ["", "a" * 16, "a/b", "tun%d"])
def test_a_bad_name_is_refused(name):
    with pytest.raises(tddcal.InputError, match=r"^--tun: .* is not a name"):
        Tun(name)


@pytest.mark.parametrize("address", ["10.77.0.1", "10.77.0.256/24", "cell/24"])
def test_a_bad_address_is_refused(address):
    with pytest.raises(tddcal.InputError, match=r"^--tun-address: .* is not an address"):
        Tun(TRACKER, [address])
