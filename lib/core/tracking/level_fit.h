// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <vector>

namespace gr::tddcal {

/*!
 * Fits positive levels to mean squares that are linear in them, by maximum likelihood.
 *
 * What the data cannot tell stays near its prior. A prior that they contradict by far is dropped,
 * and its level then counts only if the data clearly ask for it: one that is fitted to chance would
 * be taken for a drift, and spoil every long prediction.
 */
class level_fit
{
public:
    static constexpr int most_terms = 9;

    struct observation {
        std::array<int, most_terms> levels;
        std::array<double, most_terms> weights; //!< what one unit of each level adds
        double power;
        double count; //!< of independent squares in the mean
    };

    //! It uses the first `terms` of each observation.
    explicit level_fit(int terms) : d_terms(terms) {}

    //! `firmness` is the prior's weight, as half a count of squares; with 0 it is only a start.
    void add_level(double prior, double firmness);

    double operator[](int index) const { return d_chosen[index].value; }
    void take_as_prior(int index, double firmness);

    //! Lifts a level to at least this, and drops its prior.
    void raise_to(int index, double value);
    void set_prior(int index, double prior, double firmness);

    double modelled(const observation& seen) const { return modelled(d_chosen, seen); }

    //! Takes some steps from the last fit, and returns the log likelihood.
    //! Unless `sparing`, no level is dropped.
    double refit(const std::vector<observation>& observations, int steps, bool sparing);

private:
    struct level {
        double value, prior, firmness, least;
        double support = 0, demand = 0, information = 0;
    };

    double modelled(const std::vector<level>& levels, const observation& seen) const;
    void improve(std::vector<level>& levels,
                 const std::vector<observation>& observations,
                 double bias) const;
    void step(level& each, double bias) const;

    int d_terms;
    std::vector<level> d_levels; //!< all kept alive, so that any can grow
    std::vector<level> d_chosen;
};

} // namespace gr::tddcal
