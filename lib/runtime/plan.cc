// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/plan.h>

#include "core/ofdm/slot_symbols.h"
#include "core/pilots/beacon.h"
#include "core/pilots/pilot_fit.h"
#include "core/pilots/pilot_group.h"
#include "plan_timeline.h"
#include "ue_plan.h"

#include <algorithm>
#include <stdexcept>

namespace gr::tddcal {

namespace {

constexpr int longest_period = 2048;

void require(bool condition, const char* what)
{
    if (!condition)
        throw std::invalid_argument(std::string("invalid plan: ") + what);
}

bool finite(const std::vector<gr_complex>& values, int size)
{
    return static_cast<int>(values.size()) == size &&
           std::all_of(values.begin(), values.end(),
                       [](gr_complex value) { return std::isfinite(std::norm(value)); });
}

bool positive(const std::vector<double>& values, int size)
{
    return static_cast<int>(values.size()) == size &&
           std::all_of(values.begin(), values.end(),
                       [](double value) { return value > 0 && std::isfinite(value); });
}

void validate_layout(const plan& whole, const layout& periods)
{
    int end = 0;
    for (const period& each : periods) {
        require(each.start == end && each.length > 0 && each.length <= whole.slot_samples - end,
                "periods must follow each other within the slot");
        require(each.kind != period_kind::demod_pilot ||
                    each.length == static_cast<int>(whole.demod_sequence.size()),
                "the demodulation pilot must fit its period");
        end = each.end();
    }
    require(end == whole.slot_samples, "periods must fill the slot");
    require(first_of(periods, period_kind::demod_pilot), "each slot needs a demodulation pilot");
    require(periods[0].kind == period_kind::uplink_pilot &&
                whole.uplink_pilot_repeats <= periods[0].length / whole.ues,
            "each slot must start with a pilot from every UE");
}

//! Whether a pilot and its margins lie in the first period of a kind.
bool lies_in(
    const plan& whole, const pilot& sent, const layout& periods, period_kind kind, int tail)
{
    if (sent.start < whole.delay_margin || sent.start >= whole.slot_samples)
        return false;
    const period& holder = period_at(periods, sent.start - whole.delay_margin);
    return &holder == first_of(periods, kind) &&
           sent.start + sent.length() + tail + whole.delay_margin <= holder.end();
}

//! The samples that follow each calibration pilot's sequence.
int validate_pilot_form(const plan& whole)
{
    if (whole.pilot_period == 0)
        return whole.beacons ? beacon::symbols : 0;
    require(whole.delay_margin > 0 && 2 * whole.delay_margin < whole.pilot_period &&
                whole.pilot_period <= longest_period,
            "periodic pilots need a margin of less than half their period");
    const pilot* first = nullptr;
    for (const slot_plan& slot : whole.frame) {
        for (const pilot& sent : slot.pilots) {
            first = first ? first : &sent;
            require(sent.sequence == first->sequence && sent.length() >= 2 * whole.pilot_period,
                    "periodic pilots must be alike, and of two periods or more");
        }
    }
    const auto form = periodic_pilot::of(whole);
    require(!form || form->tones().size() >= periodic_pilot::least_tones,
            "periodic pilots need six tones or more");
    return form ? form->window() - form->sequence_length() - 2 * whole.delay_margin : 0;
}

void validate_slot(const plan& whole, const slot_plan& slot, int calibration_tail)
{
    require(static_cast<int>(slot.is_shifted.size()) == whole.aps(),
            "each AP must be shifted or not");
    for (const layout* periods : { &slot.normal, &slot.shifted, &slot.network })
        validate_layout(whole, *periods);
    const auto tail = [&](const pilot& sent) {
        const int combs = pilot_group::senders(whole, slot, sent) - 1;
        return (slot.sounding ? 0 : calibration_tail) +
               (combs > 0 ? combs * whole.pilot_period + 2 * whole.delay_margin : 0);
    };
    for (const pilot& sent : slot.pilots) {
        require(sent.tx >= 0 && sent.tx < whole.aps(), "a pilot's sender does not exist");
        require(sent.length() > 0 && finite(sent.sequence, sent.length()) &&
                    finite(sent.beam, whole.antennas),
                "a pilot needs a sequence and a beam");
        require(lies_in(whole, sent, slot.of(sent.tx), period_kind::calibration_send, tail(sent)),
                "a pilot lies outside its sender's window");
    }
    for (const reception& heard : slot.receptions) {
        require(heard.rx >= 0 && heard.rx < whole.aps(), "a pilot's receiver does not exist");
        require(heard.pilot >= 0 && heard.pilot < static_cast<int>(slot.pilots.size()),
                "a received pilot is not sent");
        require(finite(heard.combiner, whole.antennas) && heard.variance > 0 &&
                    std::isfinite(heard.variance),
                "a reception needs a combiner and a variance");
        const pilot& sent = slot.pilots[heard.pilot];
        require(
            lies_in(whole, sent, slot.of(heard.rx), period_kind::calibration_listen, tail(sent)),
            "a pilot lies outside its receiver's window");
        require(pilot_group::senders(whole, slot, sent) == 1 ||
                    period_at(slot.of(heard.rx), sent.start).end() >=
                        period_at(slot.of(sent.tx), sent.start).end(),
                "simultaneous pilots must be heard to the end of their window");
        require(whole.delay_margin == 0 || sent.length() >= min_fitted_samples,
                "a pilot is too short to tell its delay");
    }
}

void validate_slots(const plan& whole)
{
    require(!whole.frame.empty() && whole.sounding_period >= 0 &&
                (whole.sounding_period == 0 || !whole.soundings.empty()),
            "it has no slots");
    const int tail = validate_pilot_form(whole);
    for (const auto* slots : { &whole.frame, &whole.soundings }) {
        for (const slot_plan& each : *slots)
            validate_slot(whole, each, tail);
    }
    validate_ofdm(whole);
}

void validate_ue_plan(const plan& own)
{
    validate_slots(own);
    const int tail = validate_pilot_form(own) + own.delay_margin;
    const std::vector<int>& places = own.ofdm->pilot_places;
    for (const slot_plan& slot : own.frame) {
        for (const pilot& sent : slot.pilots) {
            const auto fits = [&](int start) {
                return start >= own.delay_margin &&
                       start <= own.slot_samples - sent.length() - tail;
            };
            require(!places.empty() && std::all_of(places.begin(), places.end(), fits),
                    "pilots need places within the slot");
        }
    }
}

} // namespace

std::shared_ptr<plan_timeline> plan::make_timeline() { return std::make_shared<plan_timeline>(); }

const slot_plan& plan::slot(std::int64_t index) const
{
    if (sounding_period > 0) {
        const std::int64_t earlier = index / sounding_period;
        if (index % sounding_period == sounding_period - 1)
            return soundings[earlier % soundings.size()];
        index -= earlier;
    }
    return frame.size() == 1 ? frame[0] : frame[index % frame.size()];
}

void plan::validate() const
{
    require(aps() > 0 && antennas > 0 && ues > 0 && slot_samples > 0 && latency > 0 &&
                uplink_pilot_repeats > 0 && sample_rate > 0,
            "its sizes must be positive");
    require(first_slot >= 0 && delay_margin >= 0 && sounding_period >= 0 && pilot_period >= 0,
            "its counts must not be negative");
    require(cell_id >= 0 && cell_id < cell_ids, "its cell_id is out of range");
    require(timeline != nullptr, "it has no timeline");
    require(network.frame_slots > 0 && network.interval > 0 && network.link_doppler >= 0,
            "its network needs a frame and an interval");
    require(!zero_forcing || antennas > ues, "zero-forcing needs more antennas than UEs");
    require(positive(downlink_amplitude, ues), "each UE needs a downlink amplitude");
    for (const std::size_t size :
         { uplink_gain.size(), power_share.size(), tx_compensation.size() })
        require(static_cast<int>(size) == aps(), "each AP needs its gains");
    for (int ap = 0; ap < aps(); ++ap)
        require(positive(uplink_gain[ap], ues) && positive(power_share[ap], ues) &&
                    finite(tx_compensation[ap], antennas),
                "gains must be positive and finite");
    for (const auto* edges : { &network.edges, &network.spare_edges }) {
        for (const auto& [a, b] : *edges)
            require(a >= 0 && b >= 0 && a < aps() && b < aps() && a != b,
                    "an edge must join two APs");
    }
    require(uplink_sequence.empty() || finite(uplink_sequence, uplink_pilot_repeats),
            "the uplink pilot must fit its repeats");
    validate_slots(*this);
    if (ofdm)
        validate_ue_plan(*ue_plan(*this));
}

std::int64_t plan::replace(sptr next, std::int64_t slot) const
{
    require(
        next && next->aps() == aps() && next->antennas == antennas && next->ues == ues &&
            next->slot_samples == slot_samples && next->latency == latency &&
            next->delay_margin == delay_margin,
        "a replacement must keep the numbers of APs, antennas and UEs, the slot and the latency");
    require(same_waveform(*this, *next), "a replacement must keep the waveform");
    require(next.get() != this, "a plan cannot replace itself");
    next->validate();
    const auto sequence_of = [](const plan& each) {
        const auto measures = [](const slot_plan& slot) { return !slot.pilots.empty(); };
        const auto slot = std::find_if(each.frame.begin(), each.frame.end(), measures);
        return slot == each.frame.end() ? std::vector<gr_complex>{} : slot->pilots[0].sequence;
    };
    require(next->pilot_period == pilot_period && next->beacons == beacons &&
                next->cell_id == cell_id &&
                (pilot_period == 0 || sequence_of(*next).empty() ||
                 sequence_of(*next) == sequence_of(*this)),
            "a replacement must keep the form of the pilots");
    return timeline->replace(std::move(next), slot);
}

void plan::recount(std::int64_t slot) const { timeline->recount(slot); }

plan::sptr plan::replacement(std::int64_t slot) const { return timeline->replacement(slot); }

} // namespace gr::tddcal
