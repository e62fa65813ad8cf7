// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_cutter.h"
#include "driven_blocks.h"

#include <gnuradio/tddcal/burst_former.h>

#include <mutex>

namespace gr::tddcal {

class burst_block;

//! A block before a burst former. If that drives its sink, this may hand it the slots in its own
//! thread, and leave its output empty.
class TDDCAL_API burst_feeder
{
public:
    virtual ~burst_feeder() = default;
    void feed(std::shared_ptr<burst_block> former) { d_former = std::move(former); }

protected:
    std::shared_ptr<burst_block> d_former;
};

//! A block whose output is a radio's bursts.
class TDDCAL_API burst_block : public burst_former
{
public:
    std::uint64_t bursts() const override { return d_bursts; }
    std::uint64_t late_bursts() const override { return d_late; }
    std::uint64_t underflows() const override { return d_underflows; }
    std::uint64_t sequence_errors() const override { return d_lost; }
    std::vector<double> take_slacks() override;
    bool start() override;
    bool stop() override;

    //! The sink's reports are counted at once, and so wake no thread.
    void post(pmt::pmt_t port, pmt::pmt_t message) override;

    //! Before the start: it hands its bursts to this radio's sink itself, and takes its reports.
    //! Its output then stays empty.
    void drive(const gr::block_sptr& sink);

    //! For a burst_feeder: takes items of one slot, which may be the first of a count. False if the
    //! sink has failed or stopped.
    bool take(slot_cursor at, const gr_complex* in, int items, bool is_first);

protected:
    burst_block(const std::string& name,
                const plan::sptr& plan,
                gr::io_signature::sptr input,
                int ap,
                radio_clock::sptr clock,
                burst_settings settings);

    struct progress {
        int consumed, produced;
    };

    //! Once in a call of work(): takes framed items from `at` on, and writes what is ready.
    //! What it has produced is WORK_DONE if its sink has failed.
    progress cut(slot_cursor& at, const gr_complex* in, int available, gr_complex* out, int room);

    bool is_writing() const { return d_sent < d_burst.size(); }
    bool drives() const { return d_sink.has_value(); }
    void reset() override;

private:
    void begin_burst(burst_cutter::burst made, std::uint64_t offset);
    bool count_events(const pmt::pmt_t& message);

    const int d_width;
    burst_cutter d_cutter;
    std::optional<driven_sink> d_sink;
    std::mutex d_feeding_mutex;
    bool d_has_stopped = false;
    std::vector<gr_complex> d_burst;
    std::mutex d_slack_mutex;
    std::vector<double> d_slacks;
    std::size_t d_sent = 0;
    std::atomic<std::uint64_t> d_bursts{ 0 }, d_late{ 0 }, d_underflows{ 0 }, d_lost{ 0 };
};

} // namespace gr::tddcal
