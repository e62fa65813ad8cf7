// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <random>

namespace gr::tddcal {

//! That of session 0, which a simulation has. Any UE answers to it, so it can be played to one.
constexpr std::uint8_t simulated_tag = 255;

//! Never 0.
constexpr std::uint8_t session_tag(std::uint16_t session)
{
    return session == 0 ? simulated_tag : session % (simulated_tag - 1) + 1;
}

/*!
 * A UE's part in contention resolution, for when two have the same number (as in TS 38.321, 5.1.5).
 *
 * The central node keeps to the first that it hears, and names that one in its control. Any other
 * falls silent, and tries again with a binary exponential back-off. While the central node hears
 * neither, since they collide, each pauses at random.
 *
 * Times are in slots.
 */
class contention
{
public:
    //! Both ends know within `round_trip` what the other has heard, and the central node lets go
    //! of a UE that has been silent for `timeout`.
    contention(std::uint16_t session, std::int64_t round_trip, std::int64_t timeout)
        : d_tag(session_tag(session)), d_round_trip(round_trip), d_timeout(timeout),
          d_random(session)
    {
    }

    //! Takes whom a control names. Returns whether the period is for this UE.
    bool hear(std::uint8_t served, std::int64_t now)
    {
        const bool is_own = served == d_tag || served == simulated_tag;
        if (is_own) {
            d_refusals = 0;
            d_silent_until = d_refused_until = 0;
            d_unheard_since.reset();
        } else if (served == 0) {
            wait_to_be_heard(now);
        } else {
            yield(now);
        }
        return is_own || served == 0;
    }

    bool is_silent(std::int64_t now) const { return now >= d_silent_from && now < d_silent_until; }

    //! Whether the central node has lately named another.
    bool is_refused(std::int64_t now) const { return now < d_refused_until; }

private:
    static constexpr int most_doublings = 3;
    static constexpr int timeouts_to_collide = 4; // a lone UE has found its timing advance by then

    std::int64_t drawn(std::int64_t most) { return static_cast<std::int64_t>(d_random() % most); }

    void wait_to_be_heard(std::int64_t now)
    {
        d_refused_until = 0;
        if (is_silent(now))
            return;
        d_unheard_since = d_unheard_since.value_or(now);
        if (now - *d_unheard_since < timeouts_to_collide * d_timeout)
            return;
        d_unheard_since.reset();
        d_silent_from = now;
        d_silent_until = now + drawn(timeouts_to_collide * d_timeout);
    }

    void yield(std::int64_t now)
    {
        d_unheard_since.reset();
        if (now >= d_silent_until) {
            // At first it answers for a moment, so that the central node may notice it too.
            d_silent_from = now + (d_refusals == 0 ? d_round_trip : 0);
            d_refusals = std::min(d_refusals + 1, most_doublings);
        }
        const std::int64_t pause = d_timeout << d_refusals;
        d_silent_until = now + pause + drawn(pause);
        d_refused_until = d_silent_until + 2 * d_timeout;
    }

    const std::uint8_t d_tag;
    const std::int64_t d_round_trip, d_timeout;
    std::mt19937 d_random;
    int d_refusals = 0;
    std::int64_t d_silent_from = 0, d_silent_until = 0, d_refused_until = 0;
    std::optional<std::int64_t> d_unheard_since;
};

} // namespace gr::tddcal
