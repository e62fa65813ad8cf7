// SPDX-License-Identifier: GPL-3.0-or-later
#include "medium.h"

#include <stdexcept>

namespace gr::tddcal {
namespace {

// A link is worked out for a whole step if its two ends overlap anywhere in it.
constexpr int steps_in_a_slot = 4, shortest_step = 64, longest_step = 1024;

} // namespace

medium::medium(network_size sizes,
               int slot_samples,
               double sample_rate,
               std::shared_ptr<const air_config> world,
               int history,
               bool keeps_radiated)
    : size(sizes), config(std::move(world)), air(size, slot_samples, config, false, history),
      d_longest_step(std::clamp(slot_samples / steps_in_a_slot, shortest_step, longest_step)),
      d_ports(size)
{
    if (static_cast<int>(config->front_ends.size()) != size.radios())
        throw std::invalid_argument("the air needs a front end for each AP and each UE");
    for (int radio = 0; radio < size.radios(); ++radio) {
        const int kept = radio < size.aps && keeps_radiated ? history : 0;
        radios.emplace_back(*config, radio, size.antennas_of(radio), air.carrier(radio),
                            sample_rate, std::max(kept, 4 * longest_step));
        d_received.emplace_back(d_longest_step * size.antennas_of(radio));
    }
}

void medium::replay(std::vector<gr_complex> recording)
{
    d_recording = std::move(recording);
    d_recording_start = d_now;
}

void medium::run(int samples)
{
    if (!d_recording.empty()) {
        for (virtual_radio& radio : radios)
            radio.replay(d_recording, d_recording_start, samples);
        d_now += samples;
        return;
    }
    while (samples > 0)
        samples -= step(samples);
}

int medium::step(int most)
{
    // Steps keep to a grid, so that none runs past the end of a radio's memory.
    const int count = std::min({ most, d_longest_step, air.room(),
                                 longest_step - static_cast<int>(d_now % longest_step) });
    for (int radio = 0; radio < size.radios(); ++radio) {
        d_ports.tx[radio] = radios[radio].radiate(count);
        d_ports.rx[radio] =
            radios[radio].listens(d_now - air.lag(), count) ? d_received[radio].data() : nullptr;
    }
    air.propagate(d_ports, count);
    for (int radio = 0; radio < size.radios(); ++radio)
        radios[radio].capture(d_received[radio].data(), d_ports.rx[radio], count, air.lag());
    d_now += count;
    return count;
}

} // namespace gr::tddcal
