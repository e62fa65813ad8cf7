// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/pilots/heard_pilot.h"
#include "core/tracking/corrections.h"
#include "link_memory.h"

#include <array>
#include <map>

namespace gr::tddcal {

/*!
 * Each AP's receive phase, up to a constant of its own and a phase that all share.
 *
 * The tracker knows the sum of an AP's transmit and receive phases. Where both follow one
 * reference, half of that sum, unwrapped, is the receive phase. After a loss of lock that half may
 * be off by pi, which the links' one-way pilots settle if the room has stood still.
 *
 * A step of an AP's gain moves its receive phase alone, and its scale by an unknown error. Half of
 * that angle then shows in both directions of its links, and the error in one. Both are taken out.
 */
class receive_phases
{
public:
    struct quality {
        bool locked = false;   //!< and on the same constant as before, unless `epoch` has risen
        bool drifting = false; //!< its two synthesisers walk apart
        double variance = 0;   //!< rad^2, against the other APs
        int epoch = 0;         //!< how often its constant has been lost
        double scale = 1;      //!< for its samples, that undoes the errors of its gain's steps

        bool holds() const { return locked && !drifting; }
    };

    explicit receive_phases(plan::sptr plan);

    //! A slot's pilots count once the corrections of a later slot are added.
    void hear(std::int64_t slot, std::vector<heard_pilot> pilots);

    //! Takes the count in each of an AP's reports.
    void count_gain_steps(int ap, std::int64_t slot, std::int64_t count);

    //! False if they are no newer than the last.
    bool add(const corrections& all);

    std::optional<std::int64_t> newest_slot() const;

    //! Between the slots that were added it is interpolated, and beyond them extrapolated.
    double phase(int ap, std::int64_t slot, double sample) const;

    //! The time in a slot up to which phase() is one straight line, and from which it is another.
    double bend(std::int64_t slot) const;

    //! From the slot before `slot`, up to the pilots of `last`.
    quality of(int ap, std::int64_t slot, std::int64_t last) const;

    void forget_before(std::int64_t slot);

private:
    struct ap_point : quality {
        double phase = 0, frequency = 0;
        double offset = 0; //!< by which its receive phase is more than `phase`, and the other less
        //! Since a step of its gain that is not yet tied: what `phase` has moved unforeseen.
        std::optional<double> jump{};
    };

    //! All APs, at the middle of one slot's pilots.
    struct knot {
        std::int64_t slot;
        double sample;
        std::vector<ap_point> aps;
    };

    //! What the pilots say of an AP that has locked again.
    struct evidence {
        std::complex<double> sum;
        int pilots = 0, slots = 0;
        //! The sum and the count of its links' changes in level: those to it, and those from it.
        std::array<double, 2> rises{}, counts{};
    };

    struct gain_steps {
        std::int64_t count = 0, newest_slot = -1;
        std::deque<std::int64_t> slots{}; //!< of those that no knot has reached
    };

    double time_of(const knot& at, std::int64_t slot) const;
    knot follow(const corrections& all) const;
    void take_pilots(std::int64_t before);
    void take(std::int64_t slot, const heard_pilot& heard);
    void note_gain_steps(int ap);
    bool is_none_locked() const;
    void tie(int ap);
    void undo_step(int ap, double angle, bool is_first);
    void judge_drift(int ap);

    const plan::sptr d_plan;
    std::deque<knot> d_knots;
    std::multimap<std::int64_t, std::vector<heard_pilot>> d_pilots;
    std::map<edge, link_memory> d_links;  //!< by sender and receiver
    std::vector<evidence> d_evidence;     //!< [AP]
    std::vector<double> d_drifted;        //!< [AP], rad^2 in this epoch
    std::vector<char> d_has_locked;       //!< [AP]
    std::vector<gain_steps> d_gain_steps; //!< [AP]
    std::vector<gr_complex> d_tones;
};

} // namespace gr::tddcal
