// SPDX-License-Identifier: GPL-3.0-or-later
#include "medium.h"

#include "core/zeros.h"
#include "world/complex_filter.h"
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
               int history)
    : size(sizes), config(std::move(world)), air(size, slot_samples, config, false),
      d_longest_step(std::clamp(slot_samples / steps_in_a_slot, shortest_step, longest_step)),
      d_ports{ std::vector<const gr_complex*>(size.aps), std::vector<gr_complex*>(size.aps) },
      d_received(size.aps)
{
    if (static_cast<int>(config->front_ends.size()) != size.radios())
        throw std::invalid_argument("the air needs a front end for each AP and each UE");
    auto& carriers = air.oscillators();
    for (int radio = 0; radio < size.radios(); ++radio)
        radios.emplace_back(*config, radio, size.antennas_of(radio),
                            radio < static_cast<int>(carriers.size()) ? &carriers[radio] : nullptr,
                            sample_rate,
                            std::max(radio < size.aps ? history : 0, 2 * longest_step));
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
    while (samples > 0) {
        const int count = std::min({ samples, d_longest_step, air.prepare() });
        step(count);
        samples -= count;
    }
}

void medium::step(int count)
{
    const int lag = air.lag();
    for (int ap = 0; ap < size.aps; ++ap) {
        d_ports.ap_tx[ap] = radios[ap].radiate(count);
        radios[ap].note_phases(air.tx_phases(ap), air.rx_phases(ap), count);
        assign_zeros(d_received[ap], count * size.antennas);
        d_ports.ap_rx[ap] =
            radios[ap].listens(d_now - lag, count) ? d_received[ap].data() : nullptr;
    }

    assign_zeros(d_from_ues, count * size.ues);
    assign_zeros(d_at_ues, count * size.ues);
    d_ports.ue_tx = d_ports.ue_rx = nullptr;
    for (int ue = 0; ue < size.ues; ++ue) {
        virtual_radio& radio = radios[size.aps + ue];
        if (const gr_complex* sent = radio.radiate(count)) {
            d_ports.ue_tx = d_from_ues.data();
            for (int i = 0; i < count; ++i)
                d_from_ues[i * size.ues + ue] = sent[i];
        }
        if (radio.listens(d_now - lag, count))
            d_ports.ue_rx = d_at_ues.data();
    }

    air.propagate(d_ports, count);

    for (int ap = 0; ap < size.aps; ++ap)
        radios[ap].capture(d_received[ap].data(), count, lag);
    for (int ue = 0; ue < size.ues; ++ue) {
        virtual_radio& radio = radios[size.aps + ue];
        assign_zeros(d_at_ue, count);
        if (radio.listens(d_now - lag, count))
            pick_antenna(d_at_ue.data(), &d_at_ues[ue], size.ues, count);
        radio.capture(d_at_ue.data(), count, lag);
    }
    d_now += count;
}

} // namespace gr::tddcal
