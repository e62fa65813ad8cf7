# SPDX-License-Identifier: GPL-3.0-or-later
"""A folder of captures, placed in the slots of a plan."""

import math
from collections.abc import Container
from pathlib import Path
from tempfile import TemporaryDirectory

from ...design.plan import starts_in_sequence
from ...errors import InputError, warn
from ...plan import Plan
from ...scenario import Scenario, load_scenario
from ...scenario.migration import from_version_1
from . import PLANS_FILE, SCENARIO_FILE
from .alignment import Alignment
from .captures import LONGEST_SILENCE_SECONDS, Capture
from .drops import Slips, mend_slips
from .folder import Folder
from .gathered import gathered_folders, read_gathered
from .misreadings import misreading
from .plans import read_plans
from .sigmf_files import read_sigmf
from .sink_files import PLAIN_SUFFIXES, TYPED_SUFFIXES, read_sink_file

_RATE_TOLERANCE = 1e-5  # a radio reports the rate that its dividers reach


def _own_scenario(folder: Folder) -> Scenario | None:
    path = folder.find(SCENARIO_FILE)
    if path is None or path.is_file():
        return load_scenario(path) if path else None
    with TemporaryDirectory() as scratch:  # it is in an archive
        folder.bytes(path).tofile(copy := Path(scratch, path.name))
        try:
            return load_scenario(copy)
        except InputError as error:
            raise InputError(str(error).replace(str(copy), str(path))) from None


def _presets(aps: int) -> list[Scenario]:
    """What APs ran that were given no scenario."""
    return [load_scenario("radio", aps=aps), Scenario(**from_version_1("radio", {"aps": aps}))]


def _find_captures(folder: Folder, scenario: Scenario) -> list[Capture]:
    """One for each AP, in the order of the files' names and then of their channels."""

    def ending_in(suffixes: Container[str]) -> list[Path]:
        return [path for path in folder.files if path.suffix.lower() in suffixes]

    metas = ending_in([".sigmf-meta"])
    metas = metas or [path.with_suffix(".sigmf-meta") for path in ending_in([".sigmf-data"])]
    files = [read_sigmf(folder, path, scenario.sample_rate) for path in metas] or [
        read_sink_file(folder, path, scenario.antennas)
        for path in ending_in(TYPED_SUFFIXES) or ending_in(PLAIN_SUFFIXES) or ending_in([""])
    ]
    if not files:
        endings = ", ".join([".sigmf-meta", ".sigmf", *PLAIN_SUFFIXES, *TYPED_SUFFIXES])
        raise InputError(f"{folder.path}: holds no file that ends in {endings}")
    for file in files:
        if not math.isclose(
            file.sample_rate or scenario.sample_rate, scenario.sample_rate, rel_tol=_RATE_TOLERANCE
        ):
            raise InputError(
                f"sample_rate: {file.path} has {file.sample_rate:.12g},"
                f" but the scenario {scenario.sample_rate:.12g}"
            )
    return [capture for file in files for capture in file.each_ap(scenario.antennas)]


def _best_fit(folder: Folder, plans: list[Plan], captures: list[Capture]) -> Alignment:
    found = max((Alignment(plan, captures) for plan in plans), key=lambda each: each.score)
    for plan in [found.plan] if found.score else plans:
        for ap in found.deaf_aps:
            if cause := misreading(plan, ap, captures[ap]):
                raise InputError(f"{captures[ap].path}: {cause}")
    if not found.score:
        guess = f" ({captures[0].guess})" if captures[0].guess else ""
        raise InputError(
            f"{folder.path}: found none of the scenario's pilots, and cannot tell why{guess}."
            " Check the scenario, the sample rate, the frequency and the order of the files"
        )
    return found


class Recording:
    """Without a `scenario`, it takes the folder's own, or else the radio preset.

    A `tracker` replaces the `recorded_tracker`. A `schedule` is for captures with no stored plans.
    """

    def __init__(
        self,
        path: Path,
        scenario: Scenario | None = None,
        tracker: str | None = None,
        schedule: str | None = None,
    ) -> None:
        folder = Folder(path)
        if parts := gathered_folders(folder):
            scenario = scenario or load_scenario(parts[0].path / SCENARIO_FILE)
            captures, parts = read_gathered(path, parts, scenario, _find_captures)
        else:
            scenario = scenario or _own_scenario(folder)
            captures = _find_captures(folder, scenario or load_scenario("radio"))
        self.captures = captures
        if scenario and len(captures) != scenario.aps:
            raise InputError(
                f"aps: the scenario has {scenario.aps}, but {path} has {len(captures)} captures"
                + "; put all APs' folders into one, and give that" * (len(captures) == 1)
            )
        if not scenario and len(captures) == 1:
            raise InputError(f"{path}: holds one AP's capture; give a folder with all of them")
        slots = [capture.first_slot for capture in captures if capture.first_slot is not None]
        is_ours = len(slots) == len(captures)
        for capture in [] if is_ours else captures:
            capture.remove_constant()
        if schedule and (parts or folder.find(PLANS_FILE)):
            raise InputError(f"--schedule: {path} holds the plans that its APs followed")
        scheduled = {"schedule": schedule} if schedule else {}
        if scenario is None:
            plans = [Plan(preset.replace(**scheduled)) for preset in _presets(len(captures))]
            scenario = _best_fit(folder, plans, captures).plan.scenario
        self.recorded_tracker = scenario.tracker
        scenario = scenario.replace(tracker=tracker or scenario.tracker, **scheduled)

        self.plans = read_plans(parts or [folder], scenario)
        self.plan = self.plans[0][1]
        self.slips = Slips([], [])
        if not is_ours and starts_in_sequence(self.plan) and not folder.find(PLANS_FILE):
            warn(
                f"{path}: has no {PLANS_FILE}; these APs move their pilots once they are in step,"
                " and only those from before that are measured"
            )
        if is_ours:
            self.first_slot, self.starts = self._place(slots)
        else:
            self.first_slot, self.starts = self._align(_best_fit(folder, [self.plan], captures))
        end = max(
            capture.length - start
            for capture, start in zip(self.captures, self.starts, strict=True)
        )
        self.slots = end // scenario.slot_samples
        if self.slots < 1:
            raise InputError(f"{path}: holds no whole slot")
        stored = max(capture.stored for capture in self.captures)
        if end - stored > LONGEST_SILENCE_SECONDS * scenario.sample_rate:
            raise InputError(
                f"{path}: its gaps are longer than the limit of {LONGEST_SILENCE_SECONDS} s"
            )

    def _align(self, found: Alignment) -> tuple[int, list[int]]:
        """As `_place`, for captures that do not say where their slots are."""
        for ap in found.deaf_aps:
            warn(f"{self.captures[ap].path}: shows none of the pilots that AP {ap} should hear")
        self.slips = mend_slips(self.plans, self.captures)
        return (Alignment(self.plan, self.captures) if any(self.slips) else found).place()

    def _place(self, slots: list[int]) -> tuple[int, list[int]]:
        """The first slot, and the sample of each capture at which it starts."""
        first = min(
            (slot for slot, capture in zip(slots, self.captures, strict=True) if capture.length),
            default=slots[0],
        )
        return first, [
            (first - slot) * self.plan.slot_samples if capture.length else 0
            for slot, capture in zip(slots, self.captures, strict=True)
        ]
