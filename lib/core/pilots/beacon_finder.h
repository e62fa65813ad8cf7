// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/sample_buffer.h"

#include <gnuradio/tddcal/plan.h>

#include <map>
#include <optional>

namespace gr::tddcal {

/*!
 * Searches one antenna's samples for any AP's pilot, and reads the slot number after it.
 *
 * The product of neighbouring samples loses the carrier offset, so one correlation finds a pilot
 * at any offset. It runs at whole and half samples, and a full fit checks each peak.
 */
class beacon_finder
{
public:
    struct sighting {
        int tx;
        std::int64_t slot;
        std::int64_t index; //!< the pilot starts at `index + delay`
        double delay;
    };

    explicit beacon_finder(const plan& plan);

    //! Takes the next samples, each `stride` apart. Returns a sighting that two earlier ones bear
    //! out.
    std::optional<sighting> search(const gr_complex* samples, int count, int stride);

    //! The next sample has this index.
    void restart(std::int64_t index);

private:
    struct sender {
        std::vector<gr_complex> sequence;
        std::vector<float> steps;
        std::optional<sighting> last;
        int agreeing = 0;
    };

    std::optional<sighting> read(int tx, const sender& from, std::int64_t index);
    bool confirms(sender& from, const sighting& seen) const;

    const int d_slot_samples;
    const std::int64_t d_first_slot;
    std::map<int, sender> d_senders;
    int d_length = 0;
    sample_buffer d_samples;
    std::int64_t d_searched = 0;
    std::vector<gr_complex> d_shifted, d_products, d_sums;
    std::vector<double> d_energy;
};

} // namespace gr::tddcal
