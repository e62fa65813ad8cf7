// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio/burst_cutter.h"
#include "blocks/radio/slot_finder.h"
#include "core/gain/agc.h"
#include "world/radio/medium.h"

namespace gr::tddcal {

/*!
 * Virtual radios with the hosts' ends of them, in one thread, so that a run repeats bit for bit.
 *
 * It takes a slot from every radio, and then runs the air as far as no later slot can matter.
 * Positions count samples from the start of the plan's first slot.
 */
class lockstep_radios
{
public:
    lockstep_radios(plan::sptr plan, std::shared_ptr<const air_config> config);

    //! Takes the next items of a radio's slot.
    void send(int radio, slot_cursor at, const gr_complex* in, int items);
    void steer(const corrections& all);
    //! Runs the air once a slot has been sent. Returns the position up to which all is received.
    //! Once that is so it may leave some of the run for later, which changes no result.
    std::int64_t run_after(std::int64_t slot);
    bool has_run_left() const { return d_left > 0; }
    //! Before anything else is sent or steered.
    void run_rest() { run(std::exchange(d_left, 0)); }

    //! What a radio has received, in its slots.
    sample_buffer& received(int radio) { return d_hosts[radio].received; }
    //! The slots with which a radio's gain has stepped since the last call.
    std::vector<std::int64_t> take_gain_steps(int radio)
    {
        return std::exchange(d_hosts[radio].gain_steps, {});
    }
    float noise_floor(int radio) const { return d_hosts[radio].gain->noise_floor(); }
    //! The gain that an AP controls, once: for its first slot, and for that of each step.
    std::optional<double> take_gain_db(int ap, std::int64_t slot)
    {
        auto& gains = d_hosts[ap].gains_db;
        if (gains.empty() || gains.begin()->first > slot)
            return {};
        return gains.extract(gains.begin()).mapped();
    }
    const radio_clock& clock(int radio) const { return *d_hosts[radio].clock; }

    medium truth;

private:
    struct host {
        radio_clock::sptr clock;
        burst_cutter cutter;
        slot_finder finder;
        sample_buffer received;
        float scale = 1; //!< that gives the noise a power of 1 at the first gain
        std::optional<agc> gain{};
        std::vector<std::int64_t> gain_steps{};
        std::map<std::int64_t, double> gains_db{}; //!< by the slot from which each holds
    };

    void set_first_gain(int radio);
    //! It may stop early, once all radios have received up to the position `enough`.
    void run(int samples, std::int64_t enough = std::numeric_limits<std::int64_t>::max());
    void collect(int radio);

    const plan::sptr d_plan;
    std::deque<host> d_hosts;
    int d_left = 0; //!< samples
    receiver::packet d_packet{};
    std::vector<gr_complex> d_aligned;
};

} // namespace gr::tddcal
