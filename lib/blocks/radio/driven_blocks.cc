// SPDX-License-Identifier: GPL-3.0-or-later
#include "driven_blocks.h"

#include "runtime/messages.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::tddcal {
namespace {

//! GNU Radio lets only its scheduler and a block itself call a handler.
struct handler_access : gr::basic_block {
    using gr::basic_block::dispatch_msg;
};

} // namespace

// Not at the start: GNU Radio's buffers race with whatever other threads map into memory.
driven_block::driven_block(const gr::block_sptr& block, int antennas, int most_items)
    : d_antennas(antennas), d_block(block)
{
    const bool is_source = block->input_signature()->max_streams() == 0;
    d_detail = gr::make_block_detail(is_source ? 0 : antennas, is_source ? antennas : 0);
    for (int port = 0; port < antennas; ++port) {
        const auto written = gr::make_buffer(most_items + 1, 1, 1, 1, block, block);
        d_streams.push_back({ written, gr::buffer_add_reader(written, 0, block) });
        is_source ? d_detail->set_output(port, written)
                  : d_detail->set_input(port, d_streams.back().read);
    }
}

void driven_block::start()
{
    d_error.clear();
    try {
        const gr::block_sptr driven(d_block);
        driven->set_detail(d_detail);
        driven->start();
        d_running = driven;
    } catch (const std::exception& fault) {
        d_error = fault.what();
    }
}

void driven_block::check() const
{
    if (!d_running)
        throw std::runtime_error("its radio did not start: " + d_error);
}

void driven_block::stop()
{
    if (const gr::block_sptr running = std::exchange(d_running, nullptr)) {
        running->stop();
        while (running->delete_head_nowait(names().system)) // it would end a later flowgraph
            ;
    }
}

void driven_source::receive(int count)
{
    while (const pmt::pmt_t order = d_running->delete_head_nowait(names().command))
        (*d_running.*&handler_access::dispatch_msg)(names().command, order);

    const std::size_t size = std::size_t(count) * d_antennas;
    d_items.resize(std::max(d_items.size(), size));
    d_planes.resize(d_antennas > 1 ? d_items.size() : 0);
    gr_vector_void_star planes;
    for (int n = 0; n < d_antennas; ++n)
        planes.push_back(d_antennas > 1 ? &d_planes[std::size_t(n) * count] : d_items.data());
    gr_vector_int no_counts;
    gr_vector_const_void_star no_inputs;
    d_used = 0;
    d_count = std::max(d_running->general_work(count, no_counts, no_inputs, planes), 0);
    for (int n = 0; d_antennas > 1 && n < d_antennas; ++n) {
        for (int i = 0; i < d_count; ++i)
            d_items[i * d_antennas + n] = d_planes[n * count + i];
    }

    d_offset = d_running->nitems_written(0);
    d_running->detail()->produce_each(d_count);
    d_streams[0].read->get_tags_in_range(d_tags, d_offset, d_offset + d_count, 0);
    for (const stream& each : d_streams) {
        each.read->update_read_pointer(d_count);
        each.written->prune_tags(d_offset + d_count);
    }
}

void driven_sink::send(const std::vector<gr_complex>& burst, std::vector<gr::tag_t> tags)
{
    const int count = static_cast<int>(burst.size()) / d_antennas;
    d_planes.resize(d_antennas > 1 ? burst.size() : 0);
    for (int n = 0; d_antennas > 1 && n < d_antennas; ++n) {
        for (int i = 0; i < count; ++i)
            d_planes[n * count + i] = burst[i * d_antennas + n];
    }

    const std::uint64_t first = d_running->nitems_read(0);
    d_streams[0].written->prune_tags(first);
    for (gr::tag_t& tag : tags) {
        tag.offset = first;
        d_streams[0].written->add_item_tag(tag);
    }
    for (const stream& each : d_streams)
        each.written->update_write_pointer(count);

    gr_vector_void_star no_outputs;
    while (const int left = static_cast<int>(first + count - d_running->nitems_read(0))) {
        gr_vector_int counts(d_antennas, left);
        gr_vector_const_void_star planes;
        for (int n = 0; n < d_antennas; ++n)
            planes.push_back((d_antennas > 1 ? d_planes : burst).data() + (n + 1) * count - left);
        if (d_running->general_work(left, counts, planes, no_outputs) <= 0 &&
            boost::this_thread::interruption_requested())
            return d_running->consume_each(left);
    }
}

} // namespace gr::tddcal
