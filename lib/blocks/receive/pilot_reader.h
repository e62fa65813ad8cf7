// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/pilots/comb_receiver.h"
#include "mistimed_pilots.h"
#include "runtime/messages.h"

#include <gnuradio/tags.h>
#include <gnuradio/tddcal/slot_cursor.h>

#include <atomic>
#include <set>

namespace gr::tddcal {

//! The work of a phase_extractor.
class pilot_reader
{
public:
    explicit pilot_reader(int ap) : d_ap(ap) {}

    //! Takes the next items of one slot. Returns the slot's report if it is now whole, or null.
    pmt::pmt_t take(const slot_cursor& at, const gr_complex* in, int items);

    //! The receiver's gain steps in a slot that is yet to be reported.
    void note_gain_step(std::int64_t slot) { d_gain_steps.insert(slot); }
    //! The same from the tags `tdd_gain_step` on items that are yet to be taken.
    void note_gain_steps(const std::vector<gr::tag_t>& tags);

    //! The receiver's gain, for the reports from now on.
    void note_gain(double db) { d_report.gain_db = db; }

    //! Call before each run.
    void reset(const plan& first);

    std::uint64_t rejected() const { return d_rejected; }

private:
    pmt::pmt_t report_on(const slot_cursor& at, const period* window);
    std::optional<heard_pilot>
    measure(const slot_cursor& at, const pilot& sent, const reception& heard, int offset);
    std::optional<heard_pilot> measure_labelled(int tx, std::int64_t slot);
    void add_mistimed();

    const int d_ap;
    std::vector<gr_complex> d_window, d_combined;
    std::optional<periodic_pilot> d_periodic;
    std::optional<comb_receiver> d_combs;
    std::optional<int> d_unmeasured; //!< who has the label in `d_combined`, if no link leads there
    std::optional<mistimed_pilots> d_mistimed;
    std::vector<double> d_frequencies;   //!< [sender], as last heard
    std::set<std::int64_t> d_gain_steps; //!< slots
    report d_report;
    message_writer d_writer;
    std::atomic<std::uint64_t> d_rejected{ 0 };
};

} // namespace gr::tddcal
