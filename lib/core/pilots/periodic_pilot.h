// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/taper.h"
#include "heard_pilot.h"
#include "tone_set.h"
#include <gnuradio/tddcal/plan.h>
#include <optional>

namespace gr::tddcal {

//! Who sent a pilot, and when. Only the low bits of each travel.
struct pilot_label {
    int tx;
    std::int64_t slot;
};

/*!
 * The form of a plan's periodic pilots.
 *
 * A pilot is its sequence, and then one or two symbols whose tones carry its label in QPSK. Each
 * part is continued cyclically through a margin at either end, so any channel within the margins
 * only scales the tones. A receiver that expects a pilot knows the label, and measures on all
 * parts. The cell's identity scrambles the label, so that no other cell reads it.
 *
 * A window is the samples from the start of the first margin to the end of the last.
 */
class periodic_pilot
{
public:
    static constexpr int least_tones = 6, sender_bits = 8;

    //! The samples that the label adds after a sequence. Labels hold the whole slot number only
    //! where radios take their time from the air.
    static int
    label_samples(int sequence_length, int period, int tones, int margin, bool whole_slot);

    //! Empty if the plan's pilots are not periodic, or it has none.
    static std::optional<periodic_pilot> of(const plan& plan);

    const tone_set& tones() const { return d_tones; }
    int sequence_length() const { return d_length; }
    int margin() const { return d_margin; }
    int window() const { return d_window; }
    //! Mixed into all that is hashed for a pilot, so that each cell's are noise to the others.
    std::uint64_t cell_key() const { return d_cell_key; }
    int measured_periods() const { return static_cast<int>(d_blocks.size()); }
    //! Whether a slot's number has the bits that a label's has.
    bool names(const pilot_label& label, std::int64_t slot) const
    {
        return ((label.slot ^ slot) & slot_mask()) == 0;
    }

    //! Its parts fade into each other by `joints`, which must be no longer than a margin. Its
    //! peaks are cut to about `peak`, by a distortion that stays on its own tones.
    void write(gr_complex* window, pilot_label label, const taper& joints, float peak) const;

    //! Cuts the peaks of one period, which is given as its tones.
    void limit_peaks(gr_complex* tones, float peak) const;

    //! `time` counts from the sequence's start. `frequency` is the best guess, in rad/sample.
    //! Empty if this pilot is not there, or is spoilt.
    std::optional<heard_pilot>
    measure(const gr_complex* window, pilot_label label, double frequency) const;

    //! The same for a pilot whose label has been read there, and which may be spoilt.
    std::optional<heard_pilot>
    locate(const gr_complex* window, pilot_label label, double frequency) const;

    //! The label of whichever pilot is there. `frequency` is right up to a cycle in a period, and
    //! is made right.
    std::optional<pilot_label> read_label(const gr_complex* window, double& frequency) const;

private:
    periodic_pilot(const plan& plan, const std::vector<gr_complex>& sequence);

    //! One period of the window that is measured.
    struct block {
        int start;
        int symbol; //!< 0 for the sequence
    };

    std::int64_t slot_mask() const { return (std::int64_t(1) << d_slot_bits) - 1; }
    std::uint64_t label_whitening(std::uint64_t check) const;
    int label_bits() const;
    std::uint64_t label_word(pilot_label label) const;
    //! [symbol][tone]
    void fill_symbols(std::vector<gr_complex>& symbols, pilot_label label) const;
    //! [block][tone], over `symbols`, with a constant and a frequency removed.
    void demodulate(std::vector<gr_complex>& gains,
                    const gr_complex* window,
                    const gr_complex* symbols,
                    double frequency) const;
    double residual_frequency(const std::vector<gr_complex>& gains) const;
    double quietest_noise(const std::vector<gr_complex>& gains) const;
    bool is_displaced(const std::vector<gr_complex>& gains,
                      const heard_pilot& heard,
                      double signal) const;
    std::optional<heard_pilot> judge(const std::vector<gr_complex>& gains, double frequency) const;
    std::optional<heard_pilot> judge_by_symbols(const std::vector<gr_complex>& gains,
                                                double frequency) const;
    bool is_noisy(const heard_pilot& heard) const;
    bool holds_another(const gr_complex* window, pilot_label label, double frequency) const;
    heard_pilot completed(heard_pilot heard, double signal, double power, double frequency) const;
    //! The frequencies a whole cycle in a period from one, as far as the carriers can differ.
    std::vector<double> aliases(double frequency) const;

    tone_set d_tones;
    int d_length, d_margin, d_slot_bits, d_symbols, d_symbol_length, d_window;
    std::uint64_t d_cell_key;
    double d_widest_offset = 0;
    std::vector<gr_complex> d_sequence_tones;
    std::vector<block> d_blocks;
    double d_centre = 0, d_spread = 0; //!< the mean of the blocks' times, and their variance
};

} // namespace gr::tddcal
