// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A radio's source and sink as parts of our blocks, which call them in their own threads. No
// thread of theirs is woken, and the caller chooses how many samples a call waits for.

#include <gnuradio/block.h>
#include <gnuradio/tddcal/device_time.h>

namespace gr::tddcal {

//! Stands in for the scheduler, for a block with a complex stream for each antenna.
class driven_block
{
public:
    //! It must be in no flowgraph, and others must keep it alive.
    driven_block(const gr::block_sptr& block, int antennas, int most_items);

    //! Keeps the block's error for `check`, since GNU Radio waits for ever for a start that throws.
    void start();
    void check() const;
    void stop();

    gr::block_sptr block() const { return d_block.lock(); }

protected:
    //! Holds the tags and the counts of a stream. Its samples are the caller's.
    struct stream {
        gr::buffer_sptr written;
        gr::buffer_reader_sptr read;
    };

    const int d_antennas;
    gr::block_sptr d_running;
    std::vector<stream> d_streams;
    std::vector<gr_complex> d_planes; //!< [antenna][item], if there are several

private:
    const std::weak_ptr<gr::block> d_block; //!< a sink keeps its subscribers alive
    gr::block_detail_sptr d_detail;
    std::string d_error;
};

class driven_source : public driven_block
{
public:
    using driven_block::driven_block;

    //! Obeys the waiting commands, then waits for so many items in place of the present ones. A
    //! time-out or an overflow leaves fewer.
    void receive(int count);

    const gr_complex* items() const { return d_items.data() + std::size_t(d_used) * d_antennas; }
    int available() const { return d_count - d_used; }
    void consume(int count) { d_used += count; }

    //! Of the first of `items`, as `tags` count.
    std::uint64_t offset() const { return d_offset + d_used; }
    const std::vector<gr::tag_t>& tags() const { return d_tags; }

private:
    std::vector<gr_complex> d_items;
    int d_count = 0, d_used = 0;
    std::uint64_t d_offset = 0;
    std::vector<gr::tag_t> d_tags;
};

class driven_sink : public driven_block
{
public:
    using driven_block::driven_block;

    //! Waits until it has taken a whole burst, whose first item has these tags.
    void send(const std::vector<gr_complex>& burst, std::vector<gr::tag_t> tags);
};

} // namespace gr::tddcal
