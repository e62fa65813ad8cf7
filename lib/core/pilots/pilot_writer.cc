// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_writer.h"

#include "beacon.h"
#include <algorithm>

namespace gr::tddcal {

int pilot_writer::shape(const slot_cursor& at, const pilot& sent)
{
    const bool calibrates = !at.periods().sounding;
    if (calibrates && d_periodic) {
        d_samples.resize(d_periodic->window());
        d_periodic->write(d_samples.data(), { d_ap, at.slot() });
        return sent.start - d_periodic->margin();
    }
    d_samples = sent.sequence;
    for (int i = 0; calibrates && at.plan().beacons && i < beacon::symbols; ++i)
        d_samples.emplace_back(beacon::symbol(at.slot(), i));
    return sent.start;
}

void pilot_writer::write(const slot_cursor& at, gr_complex* out, int items)
{
    const period* window = first_of(at.periods().of(d_ap), period_kind::calibration_send);
    if (!window || window->start >= at.sample() + items || window->end() <= at.sample())
        return;
    const int antennas = at.plan().antennas;
    for (const pilot& sent : at.periods().pilots) {
        if (sent.tx != d_ap)
            continue;
        const int offset = shape(at, sent) - at.sample();
        for (int i = std::max(0, -offset);
             i < std::min(static_cast<int>(d_samples.size()), items - offset); ++i) {
            for (int n = 0; n < antennas; ++n)
                out[(offset + i) * antennas + n] = d_samples[i] * sent.beam[n];
        }
    }
}

} // namespace gr::tddcal
