# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a simulated wideband network has no lock, or serves nobody.

A simulation knows its world, so a cause is named only if the world or the plan shows it.
"""

import itertools
from collections.abc import Iterator

import networkx as nx
import numpy as np

from ...design import BasePlan
from ...errors import listed
from ...oscillators import phase_noise_rate
from ...plan import Plan, pilots_are_too_short
from ...scenario import Scenario
from ...scenario.paths import names_radios
from ...world.link_snrs import LinkSnrs, link_snrs
from ..radio.status import CentralStatus

_LEAST_PILOT_SNR_DB = 5  # from which calibration pilots are found
_LEAST_UPLINK_SNR_DB = -15  # from which a UE's SRS is heard
_LEAST_DOWNLINK_SNR_DB = -5  # below which a beam carries next to nothing
_HIGHEST_REAL_SNR_DB = 60  # no lab's link is stronger, unless it is a cable
_WIDEST_SPAN_DB = 40  # between links that one receiver's converter and leakage leave usable
_TYPICAL_SNR_DB = 20
_HARMLESS_INTERFERER_DB = -10  # against the pilot that is measured
_MOST_CYCLES = 0.1  # that a phase may rotate unforeseen, from a measurement until its use
_UNKNOWN_DEG = 100  # the error that a tracker states for a phase which it does not know
_UNKNOWN = "it is not known; the links are strong enough, and no setting is known to be at fault"


def calibrates(s: Scenario) -> bool:
    return s.tracker != "off" and s.schedule != "unbroken" and s.aps > 1


def _feedback_s(s: Scenario) -> float:
    return s.latency_slots * s.slot_seconds


def _groups(joined: np.ndarray) -> list[list[int]]:
    """The largest first."""
    groups = nx.connected_components(nx.from_numpy_array(joined))
    return sorted(map(sorted, groups), key=len, reverse=True)


def _missing_ap_links(s: Scenario, snrs: LinkSnrs) -> Iterator[str]:
    groups = _groups(np.isfinite(snrs.between_aps))
    if len(groups) == 1 or not names_radios(s.world.paths) or s.world.ap_links != "paths":
        return
    apart = f"AP {listed(sorted(itertools.chain(*groups[1:])))} and AP {listed(groups[0])}"
    yield (
        f"the world's paths have no links between {'APs' if len(groups) == s.aps else apart},"
        " over which they calibrate; to have those drawn, give --world a YAML file with"
        f" `paths: {getattr(s.world.paths, 'source', 'FILE')}` and `ap_links: model`"
    )


def _level_span(snrs: LinkSnrs) -> tuple[float, float] | None:
    """The strongest and the weakest link, if no lab's would be so far apart."""
    every = np.concatenate([snrs.between_aps.ravel(), snrs.to_ues.ravel()])
    every = every[np.isfinite(every)]
    strongest, weakest = every.max(initial=-np.inf), every.min(initial=np.inf)
    is_odd = strongest >= _HIGHEST_REAL_SNR_DB and strongest - weakest >= _WIDEST_SPAN_DB
    return (strongest, weakest) if is_odd else None


def _question_of_units(s: Scenario, strongest_db: float) -> str:
    gain_db = s.world.paths_gain_db + _TYPICAL_SNR_DB - strongest_db
    return (
        "are the gains in the world's paths really path gains? If they are in other units, set"
        f" its paths_gain_db: {gain_db:.0f} gives the strongest {_TYPICAL_SNR_DB} dB"
    )


def _drowned_links(s: Scenario, snrs: LinkSnrs) -> Iterator[str]:
    """The receivers' gain suits the strongest link, so the weak ones are lost."""
    if span := _level_span(snrs):
        strongest, weakest = span
        remedy = (
            _question_of_units(s, strongest)
            if names_radios(s.world.paths)
            else "see ue_snr_db and link_snr_db, or the radios' places and gains"
        )
        yield (
            f"links of {strongest:.0f} dB SNR drown those of {weakest:.0f} dB in the same"
            f" receivers; {remedy}"
        )


def doubt_of_units(plan: Plan) -> str | None:
    """For a network that works, as one may whose UEs back off far enough."""
    s = plan.scenario
    if names_radios(s.world.paths) and (span := _level_span(link_snrs(plan.drop))):
        question = _question_of_units(s, span[0])
        return f"links of {span[0]:.0f} dB SNR are stronger than any lab's; {question}"
    return None


def _unplugged(s: Scenario, radios: range) -> Iterator[str]:
    cables = {"no_antenna": "antenna"} | ({"no_pps": "PPS"} if s.sync == "shared" else {})
    for name, cable in cables.items():
        if lacking := [radio for radio in getattr(s.world, name) or () if radio in radios]:
            names = (f"AP {each}" if each < s.aps else f"UE {each - s.aps}" for each in lacking)
            yield f"the world's {name} leaves {listed(names)} with no {cable}"


def _weak_ap_links(snrs: LinkSnrs) -> Iterator[str]:
    joined, *others = _groups(snrs.between_aps >= _LEAST_PILOT_SNR_DB)
    if apart := sorted(itertools.chain(*others)):
        best_db = snrs.between_aps[np.ix_(apart, joined)].max()
        level = f"at {best_db:.0f} dB at best" if np.isfinite(best_db) else "not at all"
        yield (
            f"no path joins the APs: AP {listed(apart)} and AP {listed(joined)} hear each other"
            f" {level}, and pilots need {_LEAST_PILOT_SNR_DB} dB; move them closer, or raise"
            " their power"
        )


def _untracked_cfo(plan: Plan) -> Iterator[str]:
    s = plan.scenario
    offsets_hz = plan.drop.offsets_hz
    if s.sync == "shared" and s.world.lock_time_s is not None:  # a reference steers the carriers
        offsets_hz = np.where(np.isin(range(s.aps), s.world.no_reference or ()), offsets_hz, 0)
    cfo_hz = np.ptp(offsets_hz)
    if s.tracker in ("edge", "direct") and cfo_hz * _feedback_s(s) > _MOST_CYCLES:
        yield (
            f"tracker: {s.tracker} follows phases but no CFO, and these APs' carriers differ by"
            f" up to {cfo_hz:.0f} Hz; set tracker to oscillator"
        )


def _colliding_pilots(plan: BasePlan, snrs: LinkSnrs) -> Iterator[str]:
    if plan.design.schedule != "coloring":
        return
    for slot in plan.schedule.frame:
        for reception, other in itertools.product(slot.receptions, slot.pilots):
            own, heard_db = slot.pilots[reception.pilot], snrs.between_aps[reception.rx]
            collides = other.start == own.start and other.tx != own.tx
            if collides and heard_db[other.tx] > heard_db[own.tx] + _HARMLESS_INTERFERER_DB:
                yield (
                    f"schedule: under coloring, AP {own.tx} and AP {other.tx} send their pilots at"
                    f" once, and AP {reception.rx} hears both; set simultaneous_pilots to false,"
                    " or schedule to two-group"
                )


def _long_echoes(plan: Plan) -> Iterator[str]:
    s = plan.scenario
    for link in (each for each in plan.drop.links if each.b < s.aps and s.pilot_period):
        powers = np.sum(np.abs(link.gains) ** 2, axis=(1, 2))
        if (delay := np.average(link.delays, weights=powers)) > (s.pilot_period or 0):
            yield (
                f"the paths between AP {link.a} and AP {link.b} take"
                f" {1e6 * delay / s.sample_rate:.1f} µs on average, which is more than"
                " pilot_period; see the world's delay_spread_s, and area_m"
            )


def _unsteady_phases(plan: BasePlan, s: Scenario) -> Iterator[str]:
    world = s.world
    if world.doppler_hz > s.link_doppler_hz and world.doppler_hz * _feedback_s(s) > _MOST_CYCLES:
        yield (
            f"the world's doppler_hz of {world.doppler_hz:g} moves the links between the APs"
            f" faster than the tracker follows, which is link_doppler_hz, {s.link_doppler_hz:g}"
        )
    stated = [each for each in s.each_ap("s100") if each is not None]
    s100 = max(stated, default=None) if world.s100 is None else world.s100
    drift_deg = np.degrees(np.sqrt(phase_noise_rate(s100) * _feedback_s(s)))
    if drift_deg > max(s.lock_threshold_deg, 360 * _MOST_CYCLES):
        yield (
            f"s100: phase noise of {s100:g} dBc/Hz moves a phase by {drift_deg:.0f}° in the"
            f" {1e3 * _feedback_s(s):g} ms until its correction; it takes better oscillators, a"
            " shorter TDD period or fewer latency_slots"
        )
    if pilots_are_too_short(plan):
        yield (
            f"pilot_samples: {s.pilot_samples} are too few to tell the CFO from one measurement"
            " to the next; lengthen them, or shorten the TDD period"
        )


def _high_predicted_error(s: Scenario, status: CentralStatus) -> Iterator[str]:
    errors = status.locks.predicted_error_deg if status.locks else []
    if errors and s.lock_threshold_deg < min(errors) < _UNKNOWN_DEG:
        yield (
            f"the predicted phase error of {min(errors):.0f}° is above lock_threshold_deg;"
            " it takes better oscillators, a shorter TDD period or fewer latency_slots"
        )


def _unknown(s: Scenario) -> str:
    others = [name for name in ("burst_db", "spurs") if getattr(s.world, name) is not None]
    return _UNKNOWN + (f"; try the world without its {' and '.join(others)}" if others else "")


def lasting_fault(plan: Plan) -> str | None:
    """For a network in which some AP has no lock: a cause that no longer run would mend."""
    s, snrs = plan.scenario, link_snrs(plan.drop)
    causes = itertools.chain(
        _missing_ap_links(s, snrs),
        _unplugged(s, range(s.aps)),
        _drowned_links(s, snrs),
        _weak_ap_links(snrs),
        _untracked_cfo(plan),
    )
    return next(causes, None)


def why_unlocked(plan: Plan, latest: BasePlan, status: CentralStatus) -> str:
    """For a network in which some AP has no lock. `latest` is the plan that it ended on."""
    s = plan.scenario
    causes = itertools.chain(
        *(_colliding_pilots(each, link_snrs(plan.drop)) for each in (latest, plan)),
        _long_echoes(plan),
        _unsteady_phases(latest, s),
        _high_predicted_error(s, status),
    )
    return lasting_fault(plan) or next(causes, None) or _unknown(s)


def _unserved_causes(plan: Plan, status: CentralStatus) -> Iterator[str]:
    s, snrs = plan.scenario, link_snrs(plan.drop)
    if status.own_beams and status.own_beams.last_fault:
        yield f"your function {status.own_beams.last_fault}"
    yield from _unplugged(s, range(s.aps + s.ues))
    uplink_db = snrs.to_ues.max() + 10 * np.log10(s.ue_power_mw / s.ap_power_mw)
    if not np.isfinite(uplink_db):
        yield "no AP hears a UE: the world's paths have no link to one"
    if uplink_db < _LEAST_UPLINK_SNR_DB:
        place = "where the UEs stand" if s.ue_snr_db is None else "ue_snr_db"
        place = "the gains in paths" if s.ue_snr_db is None and s.world.paths else place
        yield (
            f"no AP hears a UE: the best uplink has an SNR of {uplink_db:.0f} dB;"
            f" see {place}, and ue_power_mw"
        )
    if snrs.to_ues.max() < _LEAST_DOWNLINK_SNR_DB:
        yield f"no UE hears an AP: the best downlink has an SNR of {snrs.to_ues.max():.0f} dB"
    yield from _drowned_links(s, snrs)
    if status.own_beams:
        yield "your beams reach no UE"
    if s.aps > 1 and not calibrates(s):
        setting = "tracker: off" if s.tracker == "off" else "schedule: unbroken"
        yield f"with {setting}, nothing calibrates the APs' phases and carriers"
    name = "doppler_hz" if s.world.ue_doppler_hz is None else "ue_doppler_hz"
    if (doppler_hz := getattr(s.world, name)) * _feedback_s(s) > _MOST_CYCLES:
        yield (
            f"at the world's {name} of {doppler_hz:g}, the UEs' channels change within the"
            f" {1e3 * _feedback_s(s):g} ms from their SRS to the beams"
        )
    yield from _untracked_cfo(plan)


def why_unserved(plan: Plan, status: CentralStatus) -> str:
    """For a network whose APs are locked, or need no lock."""
    return next(_unserved_causes(plan, status), _unknown(plan.scenario))
