// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "heard_pilot.h"
#include "tone_set.h"
#include <gnuradio/tddcal/plan.h>
#include <map>

namespace gr::tddcal {

/*!
 * Turns pilots' responses into phases and delays from which any reciprocal channel cancels.
 *
 * Both directions of a link are matched, tone by tone, to one running estimate of its channel.
 * Whatever that estimate gets wrong adds alike to both, as a phase and a delay of the link's own.
 */
class reciprocal_links
{
public:
    explicit reciprocal_links(tone_set tones) : d_tones(std::move(tones)) {}

    //! Sets phase, delay and variance in those of one slot's pilots that have a response.
    void match(std::vector<heard_pilot>& pilots);

private:
    struct channel {
        std::vector<gr_complex> shape; //!< of unit norm
        double delay = 0;              //!< of its strongest path
        std::vector<gr_complex> change;
        double weight = 0; //!< of what `change` holds
    };

    void match(heard_pilot& heard, channel& link);
    void update(channel& link);

    tone_set d_tones;
    std::map<edge, channel> d_channels;
    std::vector<gr_complex> d_products;
};

} // namespace gr::tddcal
