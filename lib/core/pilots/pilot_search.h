// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/sample_buffer.h"
#include "periodic_pilot.h"
#include <deque>
#include <map>

namespace gr::tddcal {

/*!
 * Searches one antenna's samples for any AP's periodic pilot, at any time and through any channel.
 *
 * It finds the sequence by its repetition, as Schmidl and Cox (1997) do, which also tells the CFO.
 * Then it reads the label.
 */
class pilot_search
{
public:
    struct sighting {
        pilot_label label;
        std::int64_t index; //!< the sequence starts at `index + delay`
        double delay;
        bool spoilt;
    };

    pilot_search(periodic_pilot form, int slot_samples)
        : d_form(std::move(form)), d_slot_samples(slot_samples)
    {
    }

    //! The next sample has this index.
    void restart(std::int64_t index);

    //! Takes the next samples, each `stride` apart. Returns the sightings that an earlier one of
    //! the same sender bears out.
    const std::vector<sighting>& search(const gr_complex* samples, int count, int stride);

private:
    //! Over some samples: their products with those a period later, and the energy of both.
    struct likeness {
        gr_complex repetition = 0;
        float energy = 0;

        likeness operator+(const likeness& other) const
        {
            return { repetition + other.repetition, energy + other.energy };
        }
    };

    likeness likeness_of(std::int64_t index, int count);
    likeness next_window(int span, int hop);
    void try_next();
    void start_at(std::int64_t index);
    std::optional<sighting> read(std::int64_t index, double frequency);
    bool confirms(const sighting& seen);

    periodic_pilot d_form;
    int d_slot_samples;
    sample_buffer d_samples;
    gr_complex d_dc = 0;
    std::int64_t d_next = 0; //!< where it tries a sequence's start next
    // The window's hops. Nothing is ever subtracted, so a loud sample leaves no error behind.
    std::vector<likeness> d_older; //!< each summed with the later ones here; the oldest is last
    std::vector<likeness> d_newer;
    likeness d_all_newer;
    std::map<int, std::deque<sighting>> d_earlier; //!< [sender]
    std::vector<sighting> d_found;
};

} // namespace gr::tddcal
