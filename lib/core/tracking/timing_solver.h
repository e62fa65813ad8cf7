// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measurement.h"

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

namespace gr::tddcal {

/*!
 * Finds how late each AP's clock runs, against a reference AP, by two-way time transfer.
 *
 * A pilot seems late by the path's delay plus the sender's lateness less the receiver's. The path
 * is the same both ways, so half the difference of the two is the clocks' alone.
 */
class timing_solver
{
public:
    explicit timing_solver(int aps) : d_heard(aps), d_errors(aps) {}

    //! For each AP, its error in samples, if a new measurement links it to the reference.
    const std::vector<std::optional<double>>&
    update(std::int64_t slot, const std::vector<measurement>& measurements, int frame_slots);

    //! The same, after update(), for radios that allow for their front ends. An AP that no link
    //! reaches is then placed by a pilot that came out of place, to it or from it.
    const std::vector<std::optional<double>>& place_by(const std::vector<measurement>& mistimed);

    struct round_trip {
        int a, b;
        double delay; //!< the sum of the two directions'
    };
    //! Of the links that were heard in this slot, and lately the other way.
    std::vector<round_trip> round_trips(std::int64_t slot, int frame_slots) const;

private:
    struct arrival {
        std::int64_t slot;
        double delay, variance;
    };

    //! How much later `other` runs than `ap`, if both directions were heard since `oldest`.
    std::optional<double> lag(int ap, int other, std::int64_t oldest) const;
    bool has_link(int ap, std::int64_t oldest) const;

    std::vector<std::map<int, arrival>> d_heard; //!< [receiver][sender]
    std::vector<std::optional<double>> d_errors;
    int d_reference = 0;
};

} // namespace gr::tddcal
