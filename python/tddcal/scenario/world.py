# SPDX-License-Identifier: GPL-3.0-or-later
"""A world: the room that the radios are in, and what their front ends do. No radio is told it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError, excerpt, suggestion
from ..files.channel_files import SUFFIXES as CHANNEL_SUFFIXES
from ..files.link_paths import GivenChannels
from ..files.naming import Naming
from .field import FieldTable, field, write_fields
from .front_ends import FrontEndFields
from .other_systems import OtherSystemFields
from .paths import names_radios, read_paths
from .room import HALL, LAB, OFFICE, ROOM_SNR_DB, GeometryFields, RoomFields
from .usrps import USRPS
from .values import (
    TEXT,
    Kind,
    choice,
    means_none,
    number,
    optional,
)

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class TrueOscillatorFields:
    """Oscillators that are not what the scenario says"""

    s100: float | None = field(
        None, optional(number(-200, -20)), "The true phase noise at 100 kHz, dBc/Hz."
    )
    wander_hz: float | None = field(None, optional(number(0, 1e9)), "The true wander.")
    reference_ppm: float | None = field(
        None, optional(number(0, 100)), "The true bound on the references' errors."
    )


SECTIONS = (RoomFields, GeometryFields, OtherSystemFields, TrueOscillatorFields, FrontEndFields)


@dataclass(frozen=True, kw_only=True)
class World(FrontEndFields, TrueOscillatorFields, OtherSystemFields, GeometryFields, RoomFields):
    """What is true of the room and the radios. Any impossible value raises `InputError`.

    Give it to a scenario as `world`.
    """

    def __post_init__(self) -> None:
        for name in FIELDS:
            object.__setattr__(self, name, FIELDS.read(name, getattr(self, name)))
        self._read_arrays()
        if self.ad9361 and self.master_clocks_hz:
            raise InputError("master_clocks_hz: a radio with ad9361 makes its own master clock")
        for name in ("frequency_range_hz", "tx_gain_range_db", "rx_gain_range_db"):
            if (ends := getattr(self, name)) and ends[0] > ends[1]:
                raise InputError(f"{name}: the lowest comes first")
        if self.snr_at_10m_db is None and self.path_loss_exponent != RoomFields.path_loss_exponent:
            raise InputError("path_loss_exponent: needs snr_at_10m_db")
        if self.paths_gain_db and not names_radios(self.paths):
            raise InputError("paths_gain_db: needs paths that name their radios")
        self._check_geometry()

    def _read_arrays(self) -> None:
        naming, paths = Naming(self.paths_arrays, self.paths_axes), self.paths
        if isinstance(paths, Path | GivenChannels):
            try:
                object.__setattr__(self, "paths", paths := read_paths(paths, naming))
            except ValueError as error:
                raise InputError(f"paths: {error}") from None
        if isinstance(paths, GivenChannels):
            object.__setattr__(self, "paths_arrays", paths.naming.arrays)
            object.__setattr__(self, "paths_axes", paths.naming.axes)
        elif any(naming):
            raise InputError("paths_arrays and paths_axes need paths that are a file of channels")

    def _check_geometry(self) -> None:
        if not self.room_m:
            for name in changes(self, GeometryFields):
                raise InputError(
                    f"{name}: needs geometry, but the world {self.name} has none;"
                    " set its room_m, or start from the preset lab"
                )
            return
        for name in ("paths", "ap_links", "ue_doppler_hz", "path_loss_exponent"):
            if getattr(self, name) != getattr(RoomFields, name):
                raise InputError(f"{name}: cannot go with room_m, whose paths follow from places")
        if self.snr_at_10m_db is None:
            object.__setattr__(self, "snr_at_10m_db", ROOM_SNR_DB)

    @property
    def has_geometry(self) -> bool:
        """Whether phases can follow from positions: in a room, or along your own paths."""
        return bool(self.room_m) or names_radios(self.paths)

    def __repr__(self) -> str:
        return (
            f"World({', '.join(f'{name}={value!r}' for name, value in _differences(self).items())})"
        )

    def __str__(self) -> str:
        return self.name


FIELDS = FieldTable(World)
FIELDS.document()

PRESETS: dict[str, dict[str, Any]] = {
    "ideal": {},
    "office": OFFICE,
    **{name: OFFICE | front_end for name, front_end in USRPS.items()},
    "hall": OFFICE | USRPS["b210"] | HALL,
    "lab": USRPS["b210"] | LAB,
}


def load_world(source: str | Path = "ideal", **overrides: Any) -> World:
    """Read a world.

    Args:
        source: A preset (`ideal`, `office`, `hall`, `lab`, or a USRP such as `b210`), a YAML
            file, or a file of channels (such as .h5 or .csv) for the `paths` of an ideal world.
        **overrides: Fields that replace the source's.

    Returns:
        The world, for a scenario's field `world`.

    Example:
        >>> walking = tddcal.load_world("office", doppler_hz=10)
        >>> tddcal.load_scenario("radio", world=walking).world.channel
        'tdl-a'
    """
    preset = str(source).strip().lower()
    fields: dict[str, Any] = {"name": preset}
    if preset not in PRESETS:
        if not Path(source).suffix and not Path(source).exists():
            hint = suggestion(Path(source).name, PRESETS)
            raise InputError(f"{source}: neither a file nor a world ({', '.join(PRESETS)}){hint}")
        path = Path(source)
        if path.suffix.lower() in CHANNEL_SUFFIXES:
            name = path.stem if path.stem.isprintable() else "unnamed"
            preset, fields = "ideal", {"name": name, "paths": path}
        else:
            _, preset, fields = FIELDS.read_file(path, FORMAT_VERSION, PRESETS)
    fields.update({name: FIELDS.read(name, value) for name, value in overrides.items()})
    return World(**{**PRESETS[preset], **fields})


def _differences(world: World) -> dict[str, Any]:
    values = {name: getattr(world, name) for name in FIELDS}
    if isinstance(world.paths, GivenChannels):
        values["paths"] = world.paths.source
    return FIELDS.differences(values)


def described(world: World) -> str | dict[str, Any]:
    """A preset's name, or else the fields that differ from the ideal's."""
    return (
        world.name
        if world.name in PRESETS and world == load_world(world.name)
        else _differences(world)
    )


def save_world(world: World, path: Path) -> None:
    write_fields(path, {"version": FORMAT_VERSION, "name": world.name, **_differences(world)})


def changes(world: World, section: type) -> list[str]:
    """The fields of a section in which a world differs from the ideal."""
    return [name for name in _differences(world) if name != "name" and name in FieldTable(section)]


def is_ideal(world: World) -> bool:
    return not changes(world, World)


def _read_world(value: Any) -> World:
    if isinstance(value, World):
        return value
    if isinstance(value, dict):
        fields = {str(name): each for name, each in value.items()}
        return load_world(choice(*PRESETS).read(fields.pop("preset", "ideal")), **fields)
    if means_none(value):
        return World()
    if not isinstance(value, str | Path):
        raise ValueError(f"{excerpt(value)} is neither a world nor its name or file")
    return load_world(TEXT.read(value))


WORLD = Kind(_read_world, f"{', '.join(PRESETS)}, or a file", names_file=True)
