# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario: the design, the truth and the run, as one flat set of fields."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

from .checks import check_scenario
from .design import CalibrationFields, Design, NetworkFields, SlotFields
from .field import FieldTable, field
from .own_channels import warn_of_channels
from .precedence import (
    check_channel_error,
    check_ue_channel,
    fitted_to_links,
    given_site,
    one_site,
    preset_values,
)
from .radio_fields import RadioFields
from .room import SNR_FIELDS
from .scenario_fields import ScenarioFields
from .site import SiteFields
from .truth import LinkFields, OscillatorFields
from .values import choice, optional, whole
from .wideband import check_given, derived_fields
from .wideband_fields import WidebandFields
from .world import described


@dataclass(frozen=True, kw_only=True)
class RunFields:
    """Runs"""

    seed: int = field(1, whole(0, 2**63), "Decides every random draw.")
    slots: int = field(2000, whole(1, 10**12), "The length of `simulate`.")
    warmup_slots: int | None = field(
        None, optional(whole(0, 10**12)), "Left out of all figures. Unset, it suits the plan."
    )
    drops: int = field(100, whole(1, 10**6), "Deployments that `evaluate` draws.")
    frames: int = field(500, whole(2, 10**9), "Frames that `evaluate` runs in each.")
    ue_pilot: str = field(
        "ideal",
        choice("ideal", "measured"),
        "In `evaluate`, whether the demodulation pilot is free of noise.",
    )


@dataclass(frozen=True, kw_only=True)
class Scenario(RunFields, ScenarioFields):
    """A network and how it is calibrated. Any impossible value raises `InputError`."""

    def __post_init__(self) -> None:
        for name in FIELDS:
            object.__setattr__(self, name, FIELDS.read(name, getattr(self, name)))
        for name, value in (derived_fields(self) | one_site(self.world, given_site(self))).items():
            object.__setattr__(self, name, value)
        check_scenario(self, self.offset_bound_hz)

    def replace(self, **changes: Any) -> Scenario:
        """A copy with some fields changed.

        Args:
            **changes: Their new values. Lengths that a preset fits to other fields do not follow.
        """
        changes = {name: FIELDS.read(name, value) for name, value in changes.items()}
        world = changes.get("world", self.world)
        has_new_gains = (
            world.paths != self.world.paths
            or (world.snr_at_10m_db is not None and self.world.snr_at_10m_db is None)
            or any(changes.get(name) for name in ("ue_gains_db", "ap_gains_db"))
        )
        fitted: dict[str, Any] = {}
        if has_new_gains:
            values = {name: getattr(self, name) for name in FIELDS}
            kept = {"aps", "ues", "antennas", *SNR_FIELDS} - preset_values(values)
            fitted = fitted_to_links({name: values[name] for name in kept} | changes, values)
        fitted |= one_site(fitted.get("world", world), changes)
        changed = dataclasses.replace(self, **changes | fitted)
        check_given(changed, changes)
        check_ue_channel(world, changes)
        check_channel_error(changed, changes)
        if has_new_gains:
            warn_of_channels(changed)
        return changed

    def as_dict(self) -> dict[str, Any]:
        """Every field by its name, ready for JSON."""
        return {name: getattr(self, name) for name in FIELDS} | {"world": described(self.world)}

    def each_ap(self, name: str) -> tuple[Any, ...]:
        """A field that may differ between APs, with a value for each.

        Args:
            name: The field, such as `s100`.
        """
        value = getattr(self, name)
        return value if isinstance(value, tuple) else (value,) * self.aps

    @property
    def design(self) -> Design:
        """The fields that the radios are told, without the world, the site and the seed."""
        return Design(
            **{each.name: getattr(self, each.name) for each in dataclasses.fields(Design)}
        )

    @property
    def offset_bound_hz(self) -> float:
        """The largest carrier offset that an AP can have."""
        given = [abs(offset) for offset in self.each_ap("offset_hz") if offset]
        return max([self.reference_ppm * 1e-6 * self.carrier_hz, *given])


FIELDS = FieldTable(Scenario)
FIELDS.document()
read_field = FIELDS.read
_SECTIONS = (
    NetworkFields,
    SlotFields,
    WidebandFields,
    CalibrationFields,
    RadioFields,
    OscillatorFields,
    SiteFields,
    LinkFields,
    RunFields,
)


def sections() -> dict[str, list[str]]:
    """The names of the fields, under their headings."""
    return {
        str(section.__doc__): [each.name for each in dataclasses.fields(section)]
        for section in _SECTIONS
    }
