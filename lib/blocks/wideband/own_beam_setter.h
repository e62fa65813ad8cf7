// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/ofdm/downlink_precoder.h"
#include "core/ofdm/own_beams.h"
#include "runtime/beam_exchange.h"
#include "runtime/correction_inbox.h"

namespace gr::tddcal {

/*!
 * Sets a precoder's beams from a user's weights, for one run.
 *
 * In lockstep a slot waits for the answer to its own channels. In real time nothing waits: a slot
 * uses the newest weights, and its channels are the question for the next one.
 */
class own_beam_setter
{
public:
    own_beam_setter(const plan& plan,
                    beam_exchange& exchange,
                    downlink_precoder& precoder,
                    gr::logger& logger,
                    bool lockstep)
        : d_exchange(exchange), d_precoder(precoder), d_logger(logger), d_lockstep(lockstep),
          d_own(plan)
    {
        d_exchange.reset();
    }

    //! False if it must be called again for this slot. It may be in any case.
    bool set_beams(const slot_cursor& at,
                   const std::vector<downlink_precoder::serving_ap>& aps,
                   const correction_inbox& corrections,
                   const band_matrix& ratios)
    {
        if (d_set_slot == at.slot())
            return true;
        if (std::exchange(d_asked_slot, at.slot()) != at.slot()) {
            follow(at, corrections);
            const std::vector<int> heard = d_precoder.choose_ues(at.slot(), aps);
            const band_matrix& found =
                d_precoder.find_channels(at, aps, heard, ratios, d_lockstep ? 0 : 1);
            if (!d_lockstep)
                use(d_exchange.collect());
            if (!aps.empty())
                d_exchange.ask(at.slot(), d_own.steady_channels(found, heard, d_precoder.aps()));
        }
        if (d_lockstep && !d_exchange.await_answer())
            return false;
        if (d_lockstep)
            use(d_exchange.collect());
        d_set_slot = at.slot();
        warn_once();
        return true;
    }

private:
    void follow(const slot_cursor& at, const correction_inbox& corrections)
    {
        std::vector<ap_estimate> estimates;
        for (int ap = 0; ap < at.plan().aps(); ++ap)
            estimates.push_back(corrections.estimate(at, ap));
        d_own.follow(at, estimates);
    }

    //! A UE must find the downlink before it can be heard, and so before a function can serve it.
    void use(const band_matrix& weights)
    {
        const std::vector<int>& aps = d_precoder.aps();
        const std::vector<int> ues = d_own.ues_in(weights, aps);
        const gr_complex* spare = d_exchange.is_fixed() ? nullptr : d_precoder.spare_beam(ues);
        d_precoder.use_beams(ues, d_own.beams(weights, ues, aps, spare));
    }

    void warn_once()
    {
        const beam_exchange::counts all = d_exchange.counted();
        if (all.late > 0 && !std::exchange(d_told_late, true))
            d_logger.warn("your beams were late; the newest good weights stay in use");
        if (all.failed > 0 && !std::exchange(d_told_failed, true))
            d_logger.warn("your function {:s}; the newest good weights stay in use",
                          all.last_fault);
    }

    beam_exchange& d_exchange;
    downlink_precoder& d_precoder;
    gr::logger& d_logger;
    const bool d_lockstep;
    own_beams d_own;
    std::optional<std::int64_t> d_asked_slot, d_set_slot;
    bool d_told_late = false, d_told_failed = false;
};

} // namespace gr::tddcal
