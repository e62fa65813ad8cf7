// SPDX-License-Identifier: GPL-3.0-or-later
#include "grid_outlet.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>

namespace gr::tddcal {

grid_outlet::grid_outlet(gr::block& owner, std::size_t most_waiting)
    : d_owner(owner), d_most_waiting(most_waiting)
{
    owner.message_port_register_in(d_wake_port);
    owner.set_msg_handler(d_wake_port, [](const pmt::pmt_t&) {});
}

bool grid_outlet::put(int elements, const std::function<tags(gr_complex*)>& write)
{
    const std::lock_guard lock(d_mutex);
    if (gr_complex* out = d_waiting.empty() ? room_for(elements) : nullptr) {
        publish(elements, write(out));
        return true;
    }
    grid& added = d_waiting.emplace_back();
    added.elements.resize(elements);
    added.marks = write(added.elements.data());
    if (d_waiting.size() == 1)
        d_owner._post(d_wake_port, pmt::PMT_T);
    if (d_waiting.size() <= d_most_waiting)
        return true;
    d_waiting.pop_front();
    return false;
}

void grid_outlet::start()
{
    const std::lock_guard lock(d_mutex);
    d_running = d_owner.detail();
}

void grid_outlet::stop()
{
    const std::lock_guard lock(d_mutex);
    d_running.reset();
    d_waiting.clear();
}

int grid_outlet::work()
{
    const std::lock_guard lock(d_mutex);
    while (!d_waiting.empty()) {
        const grid& next = d_waiting.front();
        gr_complex* out = room_for(next.elements.size());
        if (!out)
            break;
        std::copy(next.elements.begin(), next.elements.end(), out);
        publish(static_cast<int>(next.elements.size()), next.marks);
        d_waiting.pop_front();
    }
    if (!d_waiting.empty()) // so that the scheduler waits for room, and not for a message
        d_owner._post(d_wake_port, pmt::PMT_T);
    return 0;
}

gr_complex* grid_outlet::room_for(std::size_t elements) const
{
    if (!d_running)
        return nullptr;
    gr::buffer& buffer = *d_running->output(0);
    const gr::thread::scoped_lock lock(*buffer.mutex());
    const bool fits = buffer.space_available() >= static_cast<int>(elements);
    return fits ? static_cast<gr_complex*>(buffer.write_pointer()) : nullptr;
}

void grid_outlet::publish(int elements, const tags& marks)
{
    gr::buffer& buffer = *d_running->output(0);
    gr::tag_t tag;
    tag.offset = buffer.nitems_written();
    for (const auto& mark : marks) {
        std::tie(tag.key, tag.value) = mark;
        buffer.add_item_tag(tag);
    }
    buffer.update_write_pointer(elements);
    d_running->d_tpb.notify_downstream(d_running.get());
}

} // namespace gr::tddcal
