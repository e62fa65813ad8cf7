// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "jakes_model.h"
#include "radio_offsets.h"
#include "sounding.h"

#include <array>
#include <optional>

namespace gr::tddcal {

/*!
 * The last soundings of every link between a UE and an AP, and the best estimate that they give.
 *
 * Each radio's own phase and timing move from slot to slot, which is fitted and taken out first.
 * The estimate is a weighted sum of what is left, rotated back to the newest sounding's phases.
 * To predict, the weights are Wiener's, for Jakes's spectrum at the Doppler that each UE has shown.
 * Otherwise they pick the newest sounding that is not spoilt.
 */
class channel_history
{
public:
    channel_history(const plan& plan, bool predicts);

    //! Whether an AP hears a UE in this next sounding, or did so before it if it is spoilt.
    bool hears(int ap, int ue, const sounded_channels& sounded) const;

    /*!
     * \param soundings [AP], null for one that heard nothing
     * \param ahead the slots from this sounding to the time that is to be predicted
     */
    void
    add(std::int64_t slot, const std::vector<const sounded_channels*>& soundings, double ahead);

    //! Writes [antenna][subcarrier], and returns the variance of its error. The AP must have had a
    //! sounding in the last add().
    double estimate(int ue, int ap, gr_complex* channel);

    //! Roughly how many complex products the estimates of one UE take.
    std::size_t products_for_a_ue() const { return d_aps.size() * d_size * (d_depth + 4); }

    //! On a subcarrier of such an AP, when there is no burst.
    double noise(int ap) const { return d_aps[ap].noise; }

private:
    static constexpr int most_soundings = jakes_model::soundings;
    using by_age = jakes_model::by_age;

    struct link {
        kernels::aligned<gr_complex> soundings; //!< [place][antenna][subcarrier]
        kernels::aligned<gr_complex> probes;    //!< the same, on a few subcarriers
        kernels::aligned<gr_complex> expected;  //!< the next sounding's probes
        by_age variances, weights{};            //!< infinite variances are of missing soundings
        double power = 0, next_error = 0, error = 0;
        bool heard = false;
    };
    struct ap_state {
        std::array<double, 8> noises{}; //!< of its last soundings, by age
        double noise = 0, frequency = 0;
        bool spoilt = false;
    };
    struct ue_state {
        double doppler;
        int lessons = 0;
        double misfit = 1; //!< the error that is found, over the one that the model expects
    };

    link& link_of(int ue, int ap) { return d_links[ue * d_aps.size() + ap]; }
    int place_of(int age) const { return (d_newest + d_depth - age) % d_depth; }
    gr_complex* probes_of(link& each, int age) { return &each.probes[place_of(age) * d_probes]; }
    bool is_spoilt(int ap, const sounded_channels& sounded) const;
    void take(const std::vector<const sounded_channels*>& soundings, double ahead);
    radio_offsets::observation compare(int ue, int ap, const sounded_channels& sounded);
    void keep(int ue, int ap, const sounded_channels& sounded);
    void learn_doppler(int ue);
    void check_expectations(int ue);
    void weigh(int ue, double ahead);
    void
    mix(gr_complex* out, const kernels::aligned<gr_complex>& history, const by_age& weights) const;
    void rotate(gr_complex* out, const gr_complex* in, radio_offsets::rotation by) const;

    const bool d_predicts;
    const int d_depth, d_antennas, d_band, d_size, d_probes;
    const double d_slot_seconds;
    std::optional<std::int64_t> d_slot;
    int d_newest = 0;
    std::vector<link> d_links; //!< [UE][AP]
    std::vector<ap_state> d_aps;
    std::vector<ue_state> d_ues;
    radio_offsets d_offsets;
    std::vector<radio_offsets::observation> d_observations; //!< [UE][AP]
};

} // namespace gr::tddcal
