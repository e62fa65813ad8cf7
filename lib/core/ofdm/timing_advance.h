// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "downlink_receiver.h"

#include <optional>

namespace gr::tddcal {

/*!
 * How long before its receiver's slots a UE must send its own, found from what it hears alone.
 *
 * If its radio hears its own SRS leak back, a matched filter gives the radio's delay. The APs'
 * beams tell what is left: they undo the delay at which the SRS was ranged (srs_ranger.h), so the
 * phase slope of its DM-RS is the timing error. While it is not served, it tries advances half a
 * symbol apart.
 */
class timing_advance
{
public:
    timing_advance(const plan& plan, int ue);

    //! Takes a whole received slot, and the advance with which that slot was sent, in samples.
    void take(std::int64_t slot, const slot_plan& periods, const gr_complex* samples, double used);

    //! From now on. `guess` holds until the UE knows better.
    double samples(double guess) const;

private:
    //! What the beams have shown of the present advance.
    enum class service { none, served, in_place };

    void listen_to_itself(const slot_symbols& symbols, const gr_complex* samples, double used);
    std::optional<int> leak_delay(const slot_symbols& symbols, const gr_complex* samples);
    void follow_beams(const slot_symbols& symbols, const gr_complex* samples, double used);
    int patience() const;
    void search(double used);
    double centre(double used) const;
    int next_steps(double centre) const;
    void settle_at(double advance);
    void await_beams();

    const plan& d_plan;
    const ofdm_plan& d_ofdm;
    const int d_ue, d_prefix, d_round_trip;
    const double d_step; //!< of the search, in samples
    downlink_receiver d_receiver;
    symbol_transform d_transform;

    std::optional<double> d_known;
    std::optional<double> d_commanded; //!< by the beams, which have yet to bear it out
    int d_steps = 0;                   //!< of the search, from what is known or guessed
    int d_waiting;                     //!< grants until a change shows in the beams
    int d_unserved = 0;                //!< grants in a row
    service d_service = service::none;
    bool d_is_steady = false;

    std::vector<gr_complex> d_before;  //!< the end of the last slot
    int d_listens;                     //!< that are left
    std::optional<double> d_leak;      //!< the advance that the last of those asked for
    std::optional<double> d_own_delay; //!< the advance on which two of them agreed

    std::complex<double> d_slope; //!< its DM-RS' rotation from one subcarrier to the next, summed
    int d_grants = 0;
};

} // namespace gr::tddcal
