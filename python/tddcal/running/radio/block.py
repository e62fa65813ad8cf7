# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio for a flowgraph of one's own, opened and set up as the commands do."""

from weakref import WeakSet

from ...blocks.hier_block import hier_block
from ...blocks.streams import signature, vector_size
from ...errors import InputError
from ...plan import Plan
from .devices import open_radios, radio_address
from .set_up import configure_radios, refuse_faults
from .virtual import VirtualAir, port_of

_OPEN: "WeakSet[radio]" = WeakSet()


class radio(hier_block):
    """One AP's or UE's USRP, real or virtual, set up from the plan's scenario.

    It sets what `set_up_radios` does, and also the master clock and the buffers. A real one needs
    the scenario's `frequency_hz` and transmit gain. With `sync: shared`, each takes a few seconds.

    Inputs: timed bursts for each antenna.
    Outputs: each antenna's samples.
    Messages: connect `command` and `async_msgs` to the ports of those names on its AP or UE.

    Args:
        plan: The network's plan.
        index: Which AP or UE it belongs to, from 0.
        at_ue: Whether it is a UE's, or an AP's.
        device: A UHD address. Empty takes it from the scenario's `devices` or `ue_device`.
        air: A `VirtualAir`, or its port. It is then that air's radio, whatever `device` is.

    Raises:
        InputError: It has no address, or cannot take the rate, the frequency or a gain.
        RunError: It is not found, its reference does not lock, or its PPS is missing.
    """

    def __init__(
        self,
        plan: Plan,
        index: int,
        at_ue: bool = False,
        device: str = "",
        air: VirtualAir | int | None = None,
    ) -> None:
        kind, count, antennas = ("UE", plan.ues, 1) if at_ue else ("AP", plan.aps, plan.antennas)
        if index not in range(count):
            raise InputError(f"index: there is no {kind} {index}; they count from 0 to {count - 1}")
        s, number = plan.design, index + plan.aps * at_ue
        if air is not None or not device:
            device = radio_address(s, number, port_of(air), "give it a device or a virtual air")
        samples = signature(*[vector_size(1)] * antennas)
        super().__init__("radio", samples, samples)
        (self._radio,) = open_radios(s, [(device, antennas)], [number])
        self._plan = plan
        others = [each._radio for each in _OPEN if each._plan is plan]
        facts = configure_radios(s, [self._radio], [number], ready=others)
        refuse_faults(facts, [f"the radio of {kind} {index}", *["an earlier radio"] * len(others)])
        _OPEN.add(self)
        for antenna in range(antennas):
            self.connect((self, antenna), (self._radio.sink, antenna))
            self.connect((self._radio.source, antenna), (self, antenna))
        self._take("command", self._radio.source)
        self._give("async_msgs", self._radio.sink)
