# SPDX-License-Identifier: GPL-3.0-or-later
"""What `up` and `check` share: the way to the computers, and `tddcal host` at its end."""

import argparse
from contextlib import suppress

from ..running.lab.computers import Ssh
from ..running.lab.job import taken_over
from ..running.lab.lab import Site
from ..running.lab.lifeline import Lifeline
from ..running.lab.serving import serve
from ..running.lab.wire import Message, encode
from ..scenario import Scenario
from .options import (
    Commands,
    Options,
    csi_from,
)
from .output import logs_to_stderr
from .own_beams import beams_from


def add_computers(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for a scenario with `computers`")
    group.add_argument(
        "--ssh", default=Ssh().command, metavar="COMMAND", help="How to run ssh (default: ssh)."
    )
    group.add_argument(
        "--remote-tddcal",
        default=Ssh().tddcal,
        metavar="COMMAND",
        help="How those computers' shells run tddcal (default: tddcal).",
    )
    group.add_argument(
        "--bind",
        metavar="ADDRESS",
        help="Where the tracker listens, as HOST:PORT (default: where ssh comes from, port 5731).",
    )


def site_from(options: Options, scenario: Scenario) -> Site:
    if options.virtual:
        return Site.virtual(scenario, options.bind)
    return Site.reached(scenario, Ssh(options.ssh, options.remote_tddcal), options.bind)


def register(commands: Commands) -> None:
    parser = commands.add_parser("host", description=host.__doc__)
    parser.add_argument("name", help="Only for `ps` to show.")
    parser.set_defaults(run=host)


def host(_: Options) -> None:
    """One host of `up` or `check`, which takes its job from standard input."""
    with logs_to_stderr() as stdout, suppress(KeyboardInterrupt):
        lifeline = Lifeline()
        job = taken_over(lifeline.job)

        def send(message: Message) -> None:
            with suppress(BrokenPipeError):  # the lifeline ends it in good order
                print(encode(message), file=stdout, flush=True)

        given = Options(**job.options)
        if not job.options:
            serve(job, send)
            return
        serve(
            job,
            send,
            csi=csi_from(given),
            beams=beams_from(given, job.scenario),
            calibrates=lambda: lifeline.calibrates,
        )
