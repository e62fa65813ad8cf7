// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/messages.h"
#include "runtime/slot_inbox.h"

namespace gr::tddcal {

//! One AP's channel estimates, each waiting for the slot that it precodes.
class estimate_inbox
{
public:
    explicit estimate_inbox(const plan& plan) : d_antennas(plan.antennas), d_rotations(plan.ues) {}

    //! With `learns`, it finds out how a UE's CFO rotates its channel in a slot.
    bool put(channel_estimate estimate, bool learns)
    {
        if (learns && !d_previous.channel.empty() && estimate.slot == d_previous.slot + 1) {
            for (std::size_t i = 0; i < estimate.channel.size(); ++i) {
                auto& sum = d_rotations[i / d_antennas];
                sum *= i % d_antennas == 0 ? 1 - 1 / rotation_memory : 1;
                sum += std::complex<double>(estimate.channel[i]) *
                       std::conj(std::complex<double>(d_previous.channel[i]));
            }
        }
        if (learns)
            d_previous = estimate;
        return d_inbox.put(estimate.slot, std::move(estimate.channel));
    }

    //! How many slots older the best estimate is than the wanted one; nothing if there is none.
    std::optional<std::int64_t> age(std::int64_t wanted)
    {
        const auto* newest = d_inbox.newest_until(wanted);
        return newest ? std::optional(wanted - newest->first) : std::nullopt;
    }

    //! That estimate, which must exist, rotated on to the wanted slot.
    const gr_complex* at(std::int64_t wanted)
    {
        const auto& [slot, channel] = *d_inbox.newest_until(wanted);
        if (slot == wanted)
            return channel.data();
        d_rotated = channel;
        for (std::size_t ue = 0; ue < d_rotations.size(); ++ue) {
            const double angle = std::arg(d_rotations[ue]) * static_cast<double>(wanted - slot);
            const gr_complex phasor(std::polar(1.0, angle));
            for (int n = 0; n < d_antennas; ++n)
                d_rotated[ue * d_antennas + n] *= phasor;
        }
        return d_rotated.data();
    }

private:
    static constexpr double rotation_memory = 64; // slots

    int d_antennas;
    slot_inbox<std::vector<gr_complex>> d_inbox;
    channel_estimate d_previous;
    std::vector<std::complex<double>> d_rotations;
    std::vector<gr_complex> d_rotated;
};

} // namespace gr::tddcal
