# SPDX-License-Identifier: GPL-3.0-or-later
import re
import stat
from concurrent.futures import ThreadPoolExecutor
from ipaddress import ip_network

import pytest
from fuzzing import check
from helpers import ROOT

from gnuradio import tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.cli import main
from gnuradio.tddcal.files.key_files import read_cell_key, read_ue_key
from gnuradio.tddcal.files.key_folder import add_ue, default_folder, enrol_new_ues, read_cell

SAMPLES = ROOT / "tests/data/keys_v1"


def keys(line):
    return main(["keys", *line.split()])


def is_enrolled(folder, ue):
    cell, key = read_cell(folder), read_ue_key(folder / f"ue{ue}.key")
    own = (ue, cell.ues[ue].public, _native.public_key(cell.secret))
    return (key.ue, _native.public_key(key.secret), key.cell_public) == own


def test_stored_keys_open_and_show_no_secret():
    cell, key = read_cell(SAMPLES), read_ue_key(SAMPLES / "ue0.key")
    assert is_enrolled(SAMPLES, 0)
    assert cell.ues[0].addresses == (ip_network("10.77.0.2"), ip_network("fd00:5::/64"))
    assert (cell.ues[1].public, len(cell.ues[1].revoked)) == (None, 1)
    assert "secret" not in f"{cell} {key}"


def test_ues_are_added_pinned_listed_and_revoked(key_folder, capsys):
    for line in ["add 0 10.0.0.9", "add 3", "pin 0 10.0.0.2 10.1.0.0/16", "revoke 3"]:
        assert keys(line) == 0
    printed = capsys.readouterr().out
    assert keys("list") == 0
    assert [line.split() for line in capsys.readouterr().out.splitlines()[2:]] == [
        ["0", "enrolled", "ue0.key", "10.0.0.2/32,", "10.1.0.0/16"],
        ["3", "revoked", "-", "-"],
    ]
    assert not re.search("[0-9a-f]{32}", printed)
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in key_folder.parent.rglob("*")}
    assert modes == {"tddcal": 0o700, "cell.key": 0o600, "ue0.key": 0o600, "ue3.key": 0o600}

    old = read_ue_key(key_folder / "ue3.key")
    with pytest.warns(tddcal.InputWarning, match="kept as .*ue3.1.key"):
        assert keys("add 3") == 0
    assert is_enrolled(key_folder, 3)
    assert read_cell(key_folder).ues[3].revoked == (_native.public_key(old.secret),)
    assert read_ue_key(key_folder / "ue3.1.key") == old


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("add 0", "UE 0 is enrolled already"),
        ("add", "needs a UE's number"),
        ("add -1", "needs a UE's number"),
        ("add 1 10.1.2.3", "overlaps 10.1.0.0/16, which is pinned to UE 0"),
        ("pin 0 10.0.0.2/24", "is neither an address"),
        ("pin 1 10.0.0.2", "UE 1 is not enrolled"),
        ("revoke 1", "UE 1 is not enrolled"),
        ("revoke 0 1", "takes one UE"),
        ("remove 0", "'remove' is not list, add"),
        ("revoke 0 --ue-keys nowhere", "nowhere: holds no cell.key"),
    ],
)
def test_a_bad_command_is_named_and_changes_nothing(line, cause, key_folder, capsys, monkeypatch):
    add_ue(key_folder, 0, [ip_network("10.1.0.0/16")])
    monkeypatch.chdir(key_folder)
    before = {path: path.read_bytes() for path in key_folder.iterdir()}
    assert keys(line) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in key_folder.iterdir()} == before


def test_first_use_enrols_only_ues_that_never_had_a_key_also_from_many_threads(key_folder):
    keys("add 1")
    keys("revoke 1")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(enrol_new_ues, [key_folder] * 4, [3, 4, 4, 2]))
    assert [is_enrolled(key_folder, ue) for ue in range(4)] == [True, False, True, True]
    assert len(list(key_folder.iterdir())) == 5


@pytest.mark.parametrize("value", ["", "relative"])
def test_the_default_folder_needs_an_absolute_xdg_path(value, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_CONFIG_HOME", value)
    assert default_folder() == tmp_path / ".config/tddcal"


@pytest.mark.parametrize(("name", "reader"), [("cell", read_cell_key), ("ue0", read_ue_key)])
def test_a_mutated_file_is_read_or_refused_and_never_quoted(name, reader, tmp_path):
    data = (SAMPLES / f"{name}.key").read_bytes()
    secret = reader(SAMPLES / f"{name}.key").secret.hex()

    def read(mutated):
        (tmp_path / "a.key").write_bytes(mutated)
        try:
            reader(tmp_path / "a.key")
        except tddcal.InputError as error:
            assert secret[:8] not in str(error)
            raise

    check(read, data, tddcal.InputError)
    with pytest.raises(tddcal.InputError, match=r"is not a (UE|cell)'s key"):
        reader(SAMPLES / ("ue0.key" if name == "cell" else "cell.key"))
