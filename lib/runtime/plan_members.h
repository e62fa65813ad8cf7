// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The names of the members of a plan and its parts, for its file.

#include <gnuradio/tddcal/ofdm_plan.h>

#include <boost/preprocessor/seq/for_each.hpp>
#include <boost/preprocessor/stringize.hpp>
#include <boost/preprocessor/variadic/to_seq.hpp>

namespace gr::tddcal {

//! `members<Struct>::each(value, visit)` calls `visit(name, member)` for every member.
template <class Struct>
struct members;

// The structured binding stops the build unless the list, in any order, names every member.
#define TDDCAL_VISIT(r, value, member) visit(BOOST_PP_STRINGIZE(member), value.member);
#define TDDCAL_MEMBERS(type, ...)                                                                  \
    template <>                                                                                    \
    struct members<type> {                                                                         \
        template <class Value, class Visit>                                                        \
        static void each(Value& value, Visit visit)                                                \
        {                                                                                          \
            [[maybe_unused]] auto& [__VA_ARGS__] = value;                                          \
            BOOST_PP_SEQ_FOR_EACH(TDDCAL_VISIT, value, BOOST_PP_VARIADIC_TO_SEQ(__VA_ARGS__))      \
        }                                                                                          \
    }

// clang-format off
TDDCAL_MEMBERS(period, kind, start, length);
TDDCAL_MEMBERS(pilot, tx, start, sequence, beam);
TDDCAL_MEMBERS(reception, pilot, rx, combiner, variance);
TDDCAL_MEMBERS(slot_plan, normal, shifted, network, is_shifted, pilots, receptions, sounding);
TDDCAL_MEMBERS(oscillator_model, phase_noise, wander, offset_spread, pull, shared);
TDDCAL_MEMBERS(network_model, oscillators, edges, lock_variance, frame_slots, interval,
               link_doppler, spare_edges);
TDDCAL_MEMBERS(burst_settings, padding, advance, amplitude);
TDDCAL_MEMBERS(ofdm_symbol, start, prefix, phase);
TDDCAL_MEMBERS(delay_fit, analysis, synthesis);
TDDCAL_MEMBERS(ofdm_plan, fft_size, subcarriers, early_samples, symbols, soundings, sounding_fits,
               demod_pilots, sync_pilot, demod_fit, downlink_to_uplink_power, antenna_power,
               round_robin, taper_samples, predicts, pilot_places, simultaneous_pilots, ue_frame,
               ue_soundings, ue_sounding_period);
TDDCAL_MEMBERS(plan, antennas, ues, sample_rate, slot_samples, first_slot, latency, frame,
               soundings, sounding_period, delay_margin, beacons, network, tracker, zero_forcing,
               uplink_pilot_repeats, uplink_pilot_amplitude, demod_sequence, uplink_gain,
               power_share, tx_compensation, downlink_amplitude, ofdm, pilot_period,
               uplink_sequence, joint, antenna_power, bursts, gains_known, cell_id, timeline);
// clang-format on

#undef TDDCAL_MEMBERS
#undef TDDCAL_VISIT

} // namespace gr::tddcal
