// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_history.h"
#include "joint_weights.h"
#include "slot_symbols.h"

#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

//! Joint MMSE precoding of one slot: whom it serves, with which beams, and what each AP sends.
class downlink_precoder
{
public:
    struct serving_ap {
        int ap;
        const sounded_channels* sounded;
        double phase_variance; //!< rad^2
    };

    explicit downlink_precoder(plan::sptr plan);

    //! The UEs whose round-robin slot this is, and that these APs hear.
    std::vector<int> choose_ues(std::int64_t slot, const std::vector<serving_ap>& aps) const;

    //! `ratios` is APs x antennas, as a ripple_learner gives them. Call it once for each slot.
    //! If it `may_broadcast` and has room, a spare beam reaches the UEs that are not served.
    void set_beams(const slot_cursor& at,
                   const std::vector<serving_ap>& aps,
                   const std::vector<int>& ues,
                   const band_matrix& ratios,
                   bool may_broadcast);

    //! After that, any UEs' channels as for find_channels(), and the variances of their errors.
    void
    write_channels(const std::vector<int>& ues, band_matrix& channels, std::vector<double>& errors);

    //! Of all the APs that serve.
    double power() const { return d_joint.power_of(d_aps.size()); }

    //! For beams that are made elsewhere, in place of set_beams(): the downlink's channels, UEs x
    //! the APs' antennas at noise power 1, as they will be `ahead` slots after this one.
    const band_matrix& find_channels(const slot_cursor& at,
                                     const std::vector<serving_ap>& aps,
                                     const std::vector<int>& ues,
                                     const band_matrix& ratios,
                                     int ahead);
    //! After that, a row that reaches anybody but these UEs; null if nobody else can be served.
    const gr_complex* spare_beam(const std::vector<int>& served);
    //! And last, a row for each of these UEs, and perhaps the spare one. They must stay as they
    //! are.
    void use_beams(const std::vector<int>& ues, const band_matrix& beams);

    const std::vector<int>& aps() const { return d_aps; }
    const std::vector<int>& ues() const { return d_ues; }

    /*!
     * \param data [symbol][subcarrier] for each of the UEs that have beams
     * \param out [symbol][antenna][subcarrier] of the served symbols, for each AP of the plan
     * \param done is called for each of those as soon as its grid is whole, in any thread
     */
    void precode(const slot_symbols& symbols,
                 const std::vector<const gr_complex*>& data,
                 gr_complex* const* out,
                 const std::function<void(int)>& done);

private:
    bool has_room_beside(std::size_t served) const;
    //! Fills `d_streams`, and returns the factor that keeps the strongest within full power.
    float lay_out_streams(const slot_symbols& symbols, const std::vector<const gr_complex*>& data);

    const plan::sptr d_plan;
    const ofdm_plan& d_ofdm;
    const int d_band;
    std::vector<int> d_aps, d_ues;
    channel_history d_history;
    joint_beams d_joint;
    const band_matrix* d_beams = nullptr;
    band_matrix d_channels;
    band_matrix d_streams;     //!< served symbols x beams
    band_matrix d_to_downlink; //!< serving APs x antennas, the factors from the uplink's channels
    double d_gain = 1;         //!< in power, that those share
    std::vector<double> d_phase_variances;
    std::vector<double> d_errors; //!< the variance of each row of the channels
};

} // namespace gr::tddcal
