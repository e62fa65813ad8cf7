# SPDX-License-Identifier: GPL-3.0-or-later
"""A folder of captures, placed in the slots of a plan."""

import json
from pathlib import Path

import numpy as np

from ...design.encoding import count, plan_from_dict
from ...errors import InputError
from ...files.text import read_text
from ...gift import Plan
from ...scenario import Scenario, load_scenario
from . import FORMAT_VERSION, PLANS_FILE, SCENARIO_FILE
from .captures import Capture, find_captures

_SEARCHED_FRAMES = 50
_LEAST_MATCH = 0.3
_LONGEST_SILENCE_SECONDS = 3600
_PLANS_LIMIT_MIB = 512


def _read_plans(path: Path, scenario: Scenario) -> list[tuple[int, Plan]]:
    first, plans = Plan(scenario), []
    for number, line in enumerate(read_text(path, _PLANS_LIMIT_MIB).strip().split("\n"), 1):
        try:
            entry = json.loads(line)
            if entry["format_version"] != FORMAT_VERSION:
                raise ValueError(f"this release reads version {FORMAT_VERSION}")
            plans.append((count(entry["slot"], 2**60), plan_from_dict(first, entry["schedule"])))
        except (ValueError, LookupError, TypeError, RecursionError) as error:
            raise InputError(
                f"{path}, line {number}: not a plan for this scenario, or cut short ({error})"
            ) from None
    return plans


def _frame_start(plan: Plan, captures: list[Capture]) -> int:
    """Where the first frame starts in captures that began together, from the pilots in them."""
    frame = plan.frame_slots * plan.slot_samples
    match, weight = np.zeros(frame), 0.0
    for ap, capture in enumerate(captures):
        samples = np.empty((_SEARCHED_FRAMES * frame + 1, plan.antennas), np.complex64)
        capture.read(0, samples)
        for frame_index, slot in enumerate(plan.schedule.frame):
            for heard in (each for each in slot.receptions if each.rx == ap):
                # Neighbouring samples' products are free of the carrier offset.
                pilot, combined = (
                    slot.pilots[heard.pilot],
                    np.nan_to_num(samples @ heard.combiner, posinf=0, neginf=0),
                )
                steps = np.exp(1j * np.angle(combined[1:] * combined[:-1].conj())) * (
                    combined[1:] != 0
                )
                pattern = np.zeros(frame, complex)
                start = frame_index * plan.slot_samples + pilot.start
                pattern[start : start + len(pilot.sequence) - 1] = (
                    pilot.sequence[1:] * pilot.sequence[:-1].conj()
                )
                folded = steps.reshape(-1, frame).sum(axis=0) / np.clip(
                    capture.length / frame, 1, _SEARCHED_FRAMES
                )
                match += np.abs(np.fft.ifft(np.fft.fft(folded) * np.fft.fft(pattern).conj()))
                weight += len(pilot.sequence) - 1
    if weight == 0 or match.max() < _LEAST_MATCH * weight:
        raise InputError(
            f"{captures[0].path.parent}: found none of the scenario's pilots;"
            " is it the one that the APs ran?"
        )
    return int(match.argmax())


class Recording:
    """Without a `scenario`, it takes the folder's own, or else the radio preset."""

    def __init__(self, folder: Path, scenario: Scenario | None = None) -> None:
        self.captures = find_captures(folder)
        if scenario is None and (folder / SCENARIO_FILE).exists():
            scenario = load_scenario(folder / SCENARIO_FILE)
        scenario = scenario or load_scenario("radio", aps=len(self.captures))
        if len(self.captures) != scenario.aps:
            raise InputError(
                f"aps: the scenario has {scenario.aps},"
                f" but {folder} has {len(self.captures)} captures"
            )
        for capture in self.captures:
            if capture.sample_rate not in (None, scenario.sample_rate):
                raise InputError(
                    f"sample_rate: {capture.path} has {capture.sample_rate:g},"
                    f" but the scenario {scenario.sample_rate:g}"
                )
            capture.open(scenario.antennas)

        has_plans = (folder / PLANS_FILE).exists()
        self.plans = (
            _read_plans(folder / PLANS_FILE, scenario) if has_plans else [(0, Plan(scenario))]
        )
        self.plan = self.plans[0][1]
        self.first_slot, self.starts = self._place()
        end = max(
            capture.length - start
            for capture, start in zip(self.captures, self.starts, strict=True)
        )
        self.slots = end // scenario.slot_samples
        if self.slots < 1:
            raise InputError(f"{folder}: holds no whole slot")
        stored = max(capture.path.stat().st_size // 4 for capture in self.captures)
        if end - stored > _LONGEST_SILENCE_SECONDS * scenario.sample_rate:
            raise InputError(
                f"{folder}: its gaps are longer than the limit of {_LONGEST_SILENCE_SECONDS} s"
            )

    def _place(self) -> tuple[int, list[int]]:
        """The first slot, and the sample of each capture at which it starts."""
        slots = [capture.first_slot for capture in self.captures if capture.first_slot is not None]
        if len(slots) < len(self.captures):
            return 0, [_frame_start(self.plan, self.captures)] * len(self.captures)
        first = min(
            (slot for slot, capture in zip(slots, self.captures, strict=True) if capture.length),
            default=slots[0],
        )
        return first, [
            (first - slot) * self.plan.slot_samples if capture.length else 0
            for slot, capture in zip(slots, self.captures, strict=True)
        ]
