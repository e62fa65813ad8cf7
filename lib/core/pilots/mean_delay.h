// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "heard_pilot.h"
#include "tone_set.h"
#include <map>
#include <optional>

namespace gr::tddcal {

/*!
 * How late a radio hears all paths from all APs, on average.
 *
 * The strongest of many paths changes by jumps, but the mean moves smoothly. It is over each AP's
 * latest pilot, or it would swing where they take several slots to send one each.
 */
class mean_delay
{
public:
    explicit mean_delay(const tone_set& tones)
        : d_tones(tones.frequencies()), d_spacing(two_pi / tones.period())
    {
    }

    void add(int tx, std::int64_t slot, const heard_pilot& heard)
    {
        std::complex<double> phasor = 0;
        for (std::size_t k = 1; k < d_tones.size(); ++k) {
            if (d_tones[k] - d_tones[k - 1] < 1.5 * d_spacing)
                phasor += heard.response[k - 1] * std::conj(heard.response[k]);
        }
        d_latest[tx] = { slot, phasor };
    }

    struct estimate {
        std::int64_t slot; //!< amid those of the pilots
        double delay;      //!< as that slot was placed
    };

    //! Over some slots up to one; empty if that had no pilot. `lateness(slot)` is how much later a
    //! slot was placed than the radio would place it now.
    template <class Lateness>
    std::optional<estimate> until(std::int64_t slot, int slots, Lateness lateness)
    {
        std::int64_t ages = 0, least_age = slots;
        for (auto each = d_latest.begin(); each != d_latest.end();) {
            const std::int64_t age = slot - each->second.slot;
            ages += age < slots ? age : 0;
            least_age = std::min(least_age, age);
            each = age < slots ? std::next(each) : d_latest.erase(each);
        }
        if (least_age > 0)
            return std::nullopt;
        const std::int64_t middle = slot - ages / static_cast<std::int64_t>(d_latest.size());
        std::complex<double> sum = 0;
        for (const auto& [tx, each] : d_latest)
            sum +=
                each.phasor * std::polar(1.0, d_spacing * (lateness(each.slot) - lateness(middle)));
        if (!(std::norm(sum) > 0))
            return std::nullopt;
        return estimate{ middle, std::arg(sum) / d_spacing };
    }

private:
    struct arrival {
        std::int64_t slot;
        std::complex<double> phasor; //!< from each tone to the next
    };

    std::vector<double> d_tones;
    double d_spacing;
    std::map<int, arrival> d_latest; //!< [AP]
};

} // namespace gr::tddcal
