// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "periodic_pilot.h"

namespace gr::tddcal {

/*!
 * What APs send in one slot, if the plan gives their pilots the same start.
 *
 * One of them, in rotation, sends its labelled pilot. All the others follow at once, each on a
 * comb: the pilot's tones, moved by a fraction of their spacing. The combs last some periods, and
 * have a margin at either end. They are dealt anew in each slot, so that no AP stays beside one
 * that is far stronger, or whose carrier is off towards it.
 */
struct pilot_group {
    int labelled;             //!< the AP
    std::vector<int> on_comb; //!< the others, from the lowest comb up
    int periods;              //!< of the combs; fewer than there are combs if the plan is invalid

    //! The group of one of a slot's pilots. Empty if it is sent alone.
    static std::optional<pilot_group>
    of(const plan& plan, const periodic_pilot& form, std::int64_t slot, const pilot& sent);

    //! How many of a slot's pilots are in the group of one.
    static int senders(const plan& plan, const slot_plan& slot, const pilot& sent);

    //! From the start of the labelled pilot's window to the end of the combs' margin.
    int samples(const periodic_pilot& form) const
    {
        return form.window() + periods * form.tones().period() + 2 * form.margin();
    }
    int combs() const { return static_cast<int>(on_comb.size()); }
    int comb_of(int ap) const;
    //! By how much a comb is moved, in tones.
    double offset(int comb) const { return (comb - 0.5 * (combs() - 1)) / combs(); }
};

//! The tones of each comb. They have low peaks, and differ, so that one is noise to another.
class comb_sequences
{
public:
    const std::vector<gr_complex>& of(const periodic_pilot& form, int comb);

    //! Writes a comb with its margins.
    void write(std::vector<gr_complex>& samples,
               const periodic_pilot& form,
               const pilot_group& group,
               int comb);

private:
    std::vector<std::vector<gr_complex>> d_tones;
};

} // namespace gr::tddcal
