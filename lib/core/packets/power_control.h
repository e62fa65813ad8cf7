// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

namespace gr::tddcal {

constexpr int most_backoff_db = 40;

//! A UE's next back-off. It steps seldom, since each step upsets the prediction of its channels.
inline int stepped_backoff_db(int present, double wanted)
{
    constexpr double least_step_db = 3;
    return std::abs(wanted - present) < least_step_db
               ? present
               : static_cast<int>(std::clamp<double>(wanted, 0, most_backoff_db));
}

//! Closed-loop uplink power control: a UE's back-off, so that a near one does not mask the others.
class power_control
{
public:
    //! Takes the SNR of an SRS at the AP that heard it best, and the back-off that it had.
    void measure(double snr_db, int backoff_db)
    {
        const double full = snr_db + backoff_db, before = d_full_db.value_or(full);
        d_full_db = before + (full - before) / memory;
        d_backoff_db = stepped_backoff_db(d_backoff_db, *d_full_db - wanted_snr_db);
    }

    int backoff_db() const { return d_backoff_db; }

private:
    static constexpr double wanted_snr_db = 30; // about what the fastest MCS needs
    static constexpr double memory = 8;         // grants

    std::optional<double> d_full_db; //!< the SNR that full power would give
    int d_backoff_db = 0;
};

} // namespace gr::tddcal
