// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "direct_filter.h"

#include <optional>

namespace gr::tddcal {

/*!
 * The generalised Kalman filter of Ngo and Larsson, their (37) to (41), in which the process noise
 * and the observation noise are correlated. It starts from the direct estimate.
 *
 * The paper filters edge phases and then fits AP phases by weighted least squares, (31). That fit
 * conditions on the edges being differences of AP phases, which the drift preserves. So keeping
 * AP phases as the state gives the same estimate, with a covariance that cycles cannot make
 * singular.
 *
 * Under a periodic schedule the gains settle. They are then reused until a slot differs.
 */
class edge_filter : public direct_filter
{
public:
    explicit edge_filter(const network_model& network);

    void forget_receive_phase(int ap) override;

private:
    //! A two-way measurement, with its times counted from the slot's uplink pilot.
    struct observation {
        int edge;
        double time[2];
        double variance;

        bool operator==(const observation& other) const
        {
            return edge == other.edge && time[0] == other.time[0] && time[1] == other.time[1] &&
                   variance == other.variance;
        }
    };

    //! All that one update's gain depends on, but for the covariance before it.
    struct pattern {
        instant previous{ 0, 0 };
        double send = 0;
        std::vector<observation> observations;

        bool operator==(const pattern& other) const
        {
            return previous.send == other.previous.send && previous.pilot == other.previous.pilot &&
                   send == other.send && observations == other.observations;
        }
    };

    struct step {
        pattern seen;
        std::vector<double> gain;       //!< observations x APs
        std::vector<double> covariance; //!< after it, of phases against AP 0
    };

    void absorb(std::vector<link_measurement>& measurements, double pilot_time) override;
    error_model& extrapolate(instant when) override;

    const step& step_for(const pattern& seen);
    step compute_step(const pattern& seen) const;

    std::optional<instant> d_time; //!< of the state; none until all edges have been heard
    pattern d_pattern;
    std::vector<step> d_steps; //!< the latest, oldest first, or once settled one whole cycle
    std::size_t d_current = 0;
    bool d_settled = false;
    std::vector<double> d_phases, d_innovations;
    dense_errors d_errors;
};

} // namespace gr::tddcal
