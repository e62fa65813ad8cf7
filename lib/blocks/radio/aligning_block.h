// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "driven_blocks.h"

#include <gnuradio/tddcal/slot_aligner.h>

namespace gr::tddcal {

class agc;
class slot_finder;

//! A block whose input is what a radio receives. Its output, of whole slots, may be absent.
class TDDCAL_API aligning_block : public slot_aligner
{
public:
    aligning_block(const std::string& name,
                   const plan::sptr& plan,
                   int ap,
                   radio_clock::sptr clock,
                   int least_outputs,
                   int ue = -1);
    ~aligning_block() override;

    std::uint64_t overflows() const override { return d_overflows; }
    std::int64_t slots() const override { return d_slots; }
    float take_peak() override { return d_peak.exchange(0); }
    void set_gain_range(double lowest, double highest, double present) override;
    double gain_db() const override { return d_gain_db; }
    cell_status cell() const override { return d_cell; }
    void finish() override { d_finishing = true; }

    /*!
     * Before the start: it takes its samples from this radio's source itself, and not from its
     * input. It then wakes only when there is work, a few times in a slot.
     *
     * \param speed of the radio's clock against the host's; 0 if it waits for the host
     * \param gives_slots false leaves its output empty, which must be connected all the same
     */
    void drive(const gr::block_sptr& source, double speed, bool gives_slots);

    //! That its radio has delivered.
    std::uint64_t samples() const { return d_samples; }

    bool start() override;
    bool stop() override;
    void forecast(int, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

protected:
    void reset() override;

    //! False if they are of no use.
    virtual bool put_corrections(const pmt::pmt_t& message);

private:
    //! Sees all of the slots, in pieces that each lie in one, before the clock moves past them.
    virtual void read(const slot_cursor&, const gr_complex*, int) {}

    //! The gain steps with this slot, of which nothing has been read yet.
    virtual void note_gain_step(std::int64_t) {}
    //! The gain that it controls, at the start and with each step.
    virtual void note_gain(double) {}

    void start_gain_control();
    void send_gain_order();
    bool must_end() const;
    void pass_on(gr_complex* out, int count);
    void take_from_source();
    int take_in(const gr_complex* in,
                std::uint64_t offset,
                int count,
                const std::vector<gr::tag_t>& tags);
    void take_rate(const pmt::pmt_t& value);
    void note_peak(const slot_cursor& at, const gr_complex* items, int count);
    std::optional<device_time> read_stamp(const pmt::pmt_t& value);

    const int d_ap, d_ue, d_width;
    const radio_clock::sptr d_clock;
    std::optional<driven_source> d_driven;
    double d_speed = 0;
    bool d_gives_slots = true;
    std::unique_ptr<slot_finder> d_finder;
    std::unique_ptr<agc> d_agc; //!< null while the gain is fixed
    std::atomic<double> d_lowest_gain_db, d_highest_gain_db, d_gain_db;
    bool d_was_told_gains = false;
    std::string d_source;             //!< the alias of the block that takes its orders
    std::vector<gr_complex> d_unsent; //!< in place of an output
    std::vector<gr::tag_t> d_tags;
    std::optional<int> d_tagged_count; //!< of the clock's recounts
    bool d_has_told_gain = false;
    std::atomic<std::uint64_t> d_overflows{ 0 }, d_samples{ 0 };
    std::atomic<std::int64_t> d_slots{ 0 };
    std::atomic<float> d_peak{ 0 };
    std::atomic<cell_status> d_cell{};
    std::atomic<bool> d_finishing{ false };
};

} // namespace gr::tddcal
