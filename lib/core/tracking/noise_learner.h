// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "level_fit.h"
#include "link_graph.h"

#include <array>
#include <optional>

namespace gr::tddcal {

/*!
 * Learns each AP's phase noise and wander, and each link's measurement noise, from the phases.
 *
 * As in the overlapping Allan variance (NIST SP 1065), the second differences of a link's phase
 * are averaged over doubling spans. Their mean square is linear in the noise levels, which are
 * fitted to all links at once by maximum likelihood. A second fit has flicker in phase and
 * frequency as well, and is used while it is clearly the better one.
 *
 * Where links move, the phase is that of one direction less the other's at the same moment, which
 * the link's own phase does not enter.
 */
class noise_learner
{
public:
    noise_learner(const network_model& network, const link_graph& graph);

    struct reading {
        double time, phase, variance;
    };

    //! `frequency` is the link's, and serves to count whole cycles. While a still link's is
    //! unknown, the last step does: second differences are the same under any alias. `bend` is
    //! about the second derivative of a moving link's own phase.
    void add(int link, const reading& newest, std::optional<double> frequency, double bend);

    //! A measurement was not fit to learn from.
    void skip(int link);

    //! The link's phase has jumped: take no difference across this moment.
    void interrupt(int link);

    //! Predictions have drifted off, so for a while no kind of noise is taken to be absent.
    void expect_drift();

    //! Call once for each batch of measurements; it fits anew now and then, and says so.
    bool refresh();

    double phase_noise(int ap) const { return fit()[4 * ap]; }
    double wander(int ap) const { return fit()[4 * ap + 1]; }

    //! The variance of each mode of flicker.h, which is 0 unless flickers().
    double phase_flicker(int ap) const { return d_flickers ? d_with_flicker[4 * ap + 2] : 0; }
    double frequency_flicker(int ap) const { return d_flickers ? d_with_flicker[4 * ap + 3] : 0; }
    bool flickers() const { return d_flickers; }

    //! The link's measurement noise over the variance that its measurements state.
    double noise_factor(int link) const { return fit()[4 * d_graph.aps() + series_of(link)]; }

    //! An AP's oscillator, as nearly as phase noise and wander alone describe it.
    oscillator_model without_flicker(int ap) const;

    //! Allan variances of a still link's frequency, (rad/sample)^2, for averages over `span`.
    struct allan_point {
        double span, measured, modelled, count;
    };
    std::vector<allan_point> allan_variances(int link) const;

private:
    static constexpr int octaves = 12;
    static constexpr int terms = 5; // the link's noise; phase noise and wander at either end
    using term_values = std::array<double, terms>;

    struct point : reading {
        double smoothing = 0; //!< the span of phase noise that interpolation has averaged away
        double overlap = 0;   //!< the covariance of its noise with the previous point's
    };

    //! The latest readings of a moving edge: one of its first link, and a later one of its second.
    struct exchange {
        std::optional<reading> first, second;
        double first_weight = 0; //!< that `first` had in the last point
    };

    struct octave {
        std::array<point, 2> last;
        int points = 0;
        double count = 0;
        double power = 0;           //!< the mean square of the second difference
        term_values weights{};      //!< what one unit of each noise level adds to it
        double span = 0, scale = 0; //!< the mean time between points, and factor on the power
    };

    struct history {
        std::array<octave, octaves> spans;
        std::uint64_t length = 0;
        double recent_power = 0;
        bool knew_frequency = false;
    };

    const level_fit& fit() const { return d_flickers ? d_with_flicker : d_plain; }
    std::array<int, level_fit::most_terms> levels_of(int link) const;
    level_fit::observation observe(int link, const octave& at) const;
    int series_of(int link) const { return d_exchanges.empty() ? link : link & ~1; }
    void add_point(int link, point newest, std::optional<double> frequency);
    void add_difference(int link, int span, const point& newest);
    void share_excess(level_fit& levels) const;
    void change_regime(int link);

    const network_model& d_network;
    const link_graph& d_graph;
    std::vector<history> d_links, d_before_burst;
    std::vector<exchange> d_exchanges; //!< [edge], if links move
    level_fit d_plain{ terms }, d_with_flicker{ level_fit::most_terms };
    bool d_flickers = false;
    std::vector<level_fit::observation> d_observations;
    std::uint64_t d_batches = 0, d_next_fit = 4, d_wary_until;
};

} // namespace gr::tddcal
