// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>

namespace gr::tddcal {

/*!
 * Chooses one direction's modulation from its SINR, less a margin.
 *
 * An outer loop sets the margin, as in srsRAN and Sionna: it grows with each block that is lost and
 * shrinks with each that arrives, and so takes in fading and all else that the SINR does not show.
 */
class rate_control
{
public:
    //! A scheduler's guess of one period's SINR in dB, which may be off by a steady amount.
    using guess = std::optional<double>;

    //! What the outer loop aims for, and how.
    struct aim {
        double loss;    //!< of blocks
        double step_db; //!< for a period that is lost whole
        double first_margin_db;
        //! So many periods without a loss show that the margin is left over from a worse time.
        int calm_periods;
        double calm_step_db;
    };
    //! The next faster modulation gains about a tenth, which is worth this loss.
    static constexpr aim most_goodput{ 0.07, 0.8, 0, 15, 0.25 };
    static constexpr aim few_repeats{ 0.0015, 3, 2.5, 1000, 0.05 };

    explicit rate_control(aim goal = most_goodput) : d_aim(goal), d_margin_db(goal.first_margin_db)
    {
    }

    void measure(double sinr_db, guess expected = {});

    //! Takes the fate of one period's blocks.
    void judge(int modulation, int blocks, int failed, guess expected = {});

    //! The mean over the last few periods.
    std::optional<double> sinr_db() const { return d_sinr_db; }

    //! Among modulations().
    int choice(guess expected = {}) const;

private:
    const aim d_aim;
    std::optional<double> d_sinr_db;
    std::optional<double> d_excess_db; //!< the mean of the SINR over what was expected
    double d_margin_db;
    int d_measured = 0, d_clean_periods = 0;
};

} // namespace gr::tddcal
