# SPDX-License-Identifier: GPL-3.0-or-later
"""tddcal keys"""

from ipaddress import ip_network
from pathlib import Path

from ..errors import InputError, excerpt, listed
from ..files.key_files import MOST_UES, Network
from ..files.key_folder import (
    add_ue,
    default_folder,
    pin_addresses,
    read_cell,
    revoke_ue,
    ue_file,
)
from ..running.hosts.keys import make_keys
from .options import Commands, Options, add_command
from .output import table

_FOR_ONE_UE = ("add", "pin", "revoke")


def register(commands: Commands) -> None:
    parser = add_command(commands, "keys", keys)
    parser.add_argument(
        "action",
        metavar="ACTION",
        help="list, add, revoke or pin; or a folder, for the fronthaul's tracker.keys and ap.keys.",
    )
    parser.add_argument("ue", nargs="?", type=int, metavar="UE", help="The UE's number, from 0.")
    parser.add_argument(
        "addresses",
        nargs="*",
        metavar="ADDRESS",
        help="With add or pin: the IP addresses and subnets that no other UE may use.",
    )
    parser.add_argument(
        "--ue-keys",
        type=Path,
        metavar="FOLDER",
        help="The cell's keys (default: $XDG_CONFIG_HOME/tddcal).",
    )


def _network(text: str) -> Network:
    try:
        return ip_network(text)
    except ValueError:
        raise InputError(
            f"{excerpt(text)} is neither an address such as 10.77.0.2 nor a subnet such as"
            " 192.168.5.0/24"
        ) from None


def _check(options: Options) -> None:
    action = options.action
    if action in _FOR_ONE_UE and not (options.ue is not None and 0 <= options.ue < MOST_UES):
        raise InputError(f"keys {action}: needs a UE's number, from 0")
    if action == "revoke" and options.addresses:
        raise InputError("keys revoke: takes one UE, and no address")
    if action == "list" and options.ue is not None:
        raise InputError("keys list: takes no UE")
    if action not in (*_FOR_ONE_UE, "list") and (options.ue is not None or options.ue_keys):
        raise InputError(f"keys: {excerpt(action)} is not list, add, revoke or pin")


def _listing(folder: Path) -> str:
    rows = [
        [
            number,
            "enrolled" if ue.public else "revoked",
            ue_file(folder, number).name if ue.public and ue_file(folder, number).exists() else "-",
            listed(ue.addresses) or "-",
        ]
        for number, ue in sorted(read_cell(folder).ues.items())
    ]
    return f"In {folder}:\n{table([['UE', 'Key', 'File', 'Pinned'], *rows])}"


def keys(options: Options) -> None:
    """Enrol, list and revoke a cell's UEs, or make the keys of a fronthaul beyond loopback.

    A tracker that runs follows at once.
    """
    _check(options)
    folder, addresses = options.ue_keys or default_folder(), list(map(_network, options.addresses))
    if options.action == "add":
        add_ue(folder, options.ue, addresses)
    elif options.action == "pin":
        pin_addresses(folder, options.ue, addresses)
    elif options.action == "revoke":
        revoke_ue(folder, options.ue)
    elif options.action != "list":
        print(*make_keys(Path(options.action)), sep="\n")
        return
    print(_listing(folder))
