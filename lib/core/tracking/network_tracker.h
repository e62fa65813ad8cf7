// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier_offset.h"
#include "corrections.h"
#include "front_end_solver.h"
#include "route_chooser.h"

#include <functional>
#include <set>

namespace gr::tddcal {

//! Makes the filter for a graph, in place of the one that the plan names.
using filter_maker = std::function<std::unique_ptr<phase_filter>(const network_model&)>;

/*!
 * Tracks a plan's network slot by slot, through any change of plan.
 *
 * The graph changes with the plan, or to spare edges around a fade. A new filter then starts on it
 * while the old one goes on. It takes over once it has locked the APs that it hears, at the old
 * one's common phase and frequency.
 */
class network_tracker
{
public:
    explicit network_tracker(plan::sptr plan, bool clusters = true, filter_maker own = {});

    //! Slots must increase. The measurements' times count from the start of this slot.
    //! Of those that are `mistimed`, only the delays hold.
    const corrections& close_slot(std::int64_t slot,
                                  const std::vector<measurement>& measurements,
                                  const std::vector<measurement>& mistimed = {});

    //! What the newest corrections are for, from the start of the slot that was closed.
    instant predicted_for() const { return d_predicted_for; }

    //! As `phase_filter::forget_receive_phase`.
    void forget_receive_phase(int ap);

    std::uint64_t outliers() const { return d_past_outliers + d_newest.filter->outliers(); }
    std::uint64_t ignored() const { return d_past_ignored + d_newest.filter->ignored(); }

private:
    //! A filter over the APs that one graph connects.
    struct stage {
        std::vector<edge> edges;
        std::vector<int> index; //!< [AP] in the filter, or -1
        std::unique_ptr<phase_filter> filter;
        double phase = 0, frequency = 0; //!< added to all its estimates, as of `since`
        double since = 0;
        std::set<edge> heard{};  //!< senders and receivers
        std::set<edge> primed{}; //!< those whose carriers it has been told

        bool hears_both_ways(int ap) const;

        void predict(instant when, std::vector<ap_estimate>& estimates) const;
    };

    stage make_stage(const plan& next, const std::vector<edge>& edges) const;
    void begin_stage(const std::vector<edge>& edges, std::int64_t slot);
    void choose_route(std::int64_t slot, const std::vector<measurement>& measurements);
    void update(stage& tracked, const std::vector<measurement>& measurements, double slot_start);
    void solve_timing(std::int64_t slot,
                      const std::vector<measurement>& measurements,
                      const std::vector<measurement>& mistimed);
    void hand_over(instant when, std::int64_t frames);

    const plan::sptr d_plan;
    const bool d_clusters;
    const filter_maker d_own;
    plan::sptr d_in_force;
    stage d_newest;
    std::optional<stage> d_coasting;
    std::int64_t d_stage_slot = 0;
    std::optional<route_chooser> d_routes;
    std::optional<std::int64_t> d_origin;
    std::map<edge, carrier_offset> d_carriers; //!< by sender and receiver, with simultaneous pilots
    timing_solver d_timing;
    front_end_solver d_front_ends;
    std::vector<measurement> d_renumbered;
    std::vector<ap_estimate> d_candidate;
    corrections d_result;
    instant d_predicted_for{ 0, 0 };
    std::uint64_t d_past_outliers = 0, d_past_ignored = 0;
};

} // namespace gr::tddcal
