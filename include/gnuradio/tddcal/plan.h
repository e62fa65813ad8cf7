// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/tddcal/api.h>

#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace gr::tddcal {

//! What a part of a slot is for. The kinds before `guard` receive, those after it send.
enum class period_kind {
    uplink_pilot,
    uplink,
    calibration_listen,
    uplink_idle,
    guard,
    downlink,
    demod_pilot,
    calibration_send,
    downlink_idle,
};

constexpr bool ap_listens(period_kind kind) { return kind < period_kind::guard; }
constexpr bool ap_sends(period_kind kind) { return kind > period_kind::guard; }

//! Whether an AP sends something that is precoded and corrected.
constexpr bool serves_ues(period_kind kind)
{
    return kind == period_kind::downlink || kind == period_kind::demod_pilot;
}

struct period {
    period_kind kind;
    int start; //!< samples from the start of the slot
    int length;

    int end() const { return start + length; }
};

//! Periods that cover one slot, in order.
using layout = std::vector<period>;

//! The period that holds a sample of the slot.
inline const period& period_at(const layout& periods, int sample)
{
    auto found = periods.begin();
    while (found->end() <= sample)
        ++found;
    return *found;
}

//! The first period of a kind, or null.
inline const period* first_of(const layout& periods, period_kind kind)
{
    for (const period& each : periods) {
        if (each.kind == kind)
            return &each;
    }
    return nullptr;
}

//! A calibration pilot: sample p leaves antenna n as sequence[p] * beam[n].
struct pilot {
    int tx;
    int start;
    std::vector<gr_complex> sequence; //!< of unit power
    std::vector<gr_complex> beam;     //!< a norm of 1 is the AP's full power

    int length() const { return static_cast<int>(sequence.size()); }
    double centre() const { return start + 0.5 * (length() - 1); }
};

//! An AP's measurement of a pilot.
struct reception {
    int pilot; //!< index into slot_plan::pilots
    int rx;
    std::vector<gr_complex> combiner; //!< antenna weights that give the pilot unit gain
    double variance;                  //!< of the measured phase, rad^2
};

//! One slot of the frame.
struct slot_plan {
    layout normal;
    layout shifted;
    layout network; //!< as the UEs see it: data wherever some AP sends or hears data
    std::vector<bool> is_shifted;
    std::vector<pilot> pilots;
    std::vector<reception> receptions;
    bool sounding = false; //!< the shifted AP sends from each antenna; the others report samples

    const layout& of(int ap) const { return is_shifted[ap] ? shifted : normal; }
    const period& demod_pilot() const { return *first_of(network, period_kind::demod_pilot); }
};

//! The statistics of one AP's oscillator. Time is in samples.
struct oscillator_model {
    double phase_noise = 0;   //!< phase variance gained in a sample, rad^2
    double wander = 0;        //!< frequency variance gained in a sample, (rad/sample)^2
    double offset_spread = 0; //!< standard deviation of the frequency offset, rad/sample
    double pull = 0;          //!< rate at which a PLL pulls the phase back; 0 runs free
    bool shared = false;      //!< one oscillator drives both transmitter and receiver
};

using edge = std::pair<int, int>;

//! What a tracker knows of the network.
struct network_model {
    std::vector<oscillator_model> oscillators;
    std::vector<edge> edges;  //!< the strongest first
    double lock_variance = 1; //!< the highest predicted error that counts as locked, rad^2
    int frame_slots = 1;      //!< the period of the schedule
    double interval = 1;      //!< the usual time between a link's measurements, samples
    double link_doppler = 0;  //!< how fast a link's own phase may rotate, rad/sample; 0 if still

    //! Further pairs that measure on each other, which can stand in for an edge that fades.
    std::vector<edge> spare_edges{};

    int aps() const { return static_cast<int>(oscillators.size()); }
};

//! How a radio cuts its slots into bursts.
struct burst_settings {
    int padding = 8;       //!< zeros at either end
    double advance = 0;    //!< samples by which each leaves early
    float amplitude = 0.5; //!< of full power, against the converter's range
};

//! As many as NR has physical cell identities (TS 38.211, 7.4.2.1).
constexpr int cell_ids = 1008;

class plan_timeline;
struct ofdm_plan;

/*!
 * Everything that the blocks of a network agree on. Python's `tddcal.Plan` builds it.
 *
 * Every stream starts with the first sample of slot `first_slot`, unless a tag `tdd_slot` on its
 * first item names another. A transmitted power of 1 is an AP's or a UE's full power, and receiver
 * noise has power 1.
 */
struct TDDCAL_API plan {
    using sptr = std::shared_ptr<const plan>;

    int antennas = 1;
    int ues = 1;
    double sample_rate = 1;
    int slot_samples = 0;
    std::int64_t first_slot = 0;
    int latency = 1; //!< slot n is corrected from measurements up to slot n - latency
    std::vector<slot_plan> frame;
    std::vector<slot_plan> soundings; //!< taken in turn, one in every `sounding_period` slots
    int sounding_period = 0;
    int delay_margin = 0; //!< silence around each pilot, within which its delay is measured
    bool beacons = false; //!< each pilot is followed by the slot's number
    network_model network;
    std::string tracker;
    bool zero_forcing = false;
    std::shared_ptr<const ofdm_plan> ofdm; //!< the waveform (ofdm_plan.h); null if narrowband

    int uplink_pilot_repeats = 1; //!< UE k sends its pilot from sample k * repeats
    float uplink_pilot_amplitude = 1;
    std::vector<gr_complex> demod_sequence;
    std::vector<std::vector<double>> uplink_gain;         //!< [AP][UE], mean SNR at an antenna
    std::vector<std::vector<double>> power_share;         //!< [AP][UE], eta
    std::vector<std::vector<gr_complex>> tx_compensation; //!< [AP][antenna], for its chains
    std::vector<double> downlink_amplitude;               //!< [UE], with perfect calibration

    //! Above 0, each pilot repeats with this period, also through its margins, and is followed by
    //! symbols that name its sender and slot. The radios then find their own front ends' delays.
    int pilot_period = 0;
    //! Each UE's uplink pilot, of unit magnitude; if empty, it is constant.
    std::vector<gr_complex> uplink_sequence{};
    bool joint = false;       //!< beams are over all APs' antennas
    double antenna_power = 1; //!< with those, the most for one antenna
    burst_settings bursts{};  //!< for the radios that `simulated_air` runs
    //! Otherwise `uplink_gain` and `downlink_amplitude` are assumed. Beams then have full power
    //! whatever the estimates' scale, and a UE takes its gain from its pilot.
    bool gains_known = true;
    //! The network's identity. It scrambles the pilots' labels, and all that the links send.
    int cell_id = 0;

    int aps() const { return network.aps(); }
    double slot_seconds() const { return slot_samples / sample_rate; }
    const slot_plan& slot(std::int64_t index) const;

    //! Throws std::invalid_argument unless blocks can follow this plan safely.
    void validate() const;

    //! Has every block that follows this plan follow `next` from `slot` on, or from the first
    //! slot that none has reached, if that is later. Returns the slot of the change. One that is
    //! made while blocks run ends with that run; one made before holds for every run.
    std::int64_t replace(sptr next, std::int64_t slot) const;

    //! The plan that has replaced this one by a slot, or null.
    sptr replacement(std::int64_t slot) const;

    //! The network has begun its count of the slots anew, and is at this one. The newest plan
    //! holds, and later ones count from here.
    void recount(std::int64_t slot) const;

    //! Where the blocks of a running flowgraph meet. It keeps nothing of a run that has ended.
    std::shared_ptr<plan_timeline> timeline = make_timeline();
    static std::shared_ptr<plan_timeline> make_timeline();

    gr_complex uplink_symbol(int index) const
    {
        return uplink_sequence.empty() ? 1 : uplink_sequence[index];
    }

    //! The slot whose uplink pilots precode a slot's downlink.
    std::int64_t estimate_slot(std::int64_t index) const { return index - latency + 1; }

    //! The centre of the middle UE's uplink pilot, in samples from the start of the slot.
    double uplink_pilot_centre() const
    {
        const int middle = ues > 1 ? ues / 2 - 1 : 0;
        return middle * uplink_pilot_repeats + 0.5 * (uplink_pilot_repeats - 1);
    }

    //! Received power of an uplink pilot, summed over its samples, at an antenna.
    double uplink_pilot_snr(int ap, int ue) const
    {
        return uplink_gain[ap][ue] * uplink_pilot_amplitude * uplink_pilot_amplitude *
               uplink_pilot_repeats;
    }
};

} // namespace gr::tddcal
