// SPDX-License-Identifier: GPL-3.0-or-later
#include "message_writer.h"

#include <atomic>
#include <limits>

namespace gr::tddcal {
namespace {

constexpr std::size_t most_kept = 256;
constexpr std::size_t no_vector = std::numeric_limits<std::size_t>::max();

} // namespace

bool message_writer::is_free(const message& sent)
{
    // From the outside in, since whoever holds one part can still reach those within.
    const auto held_by = [](const pmt::pmt_t& part, long owners) {
        const bool alone = part.use_count() == owners;
        std::atomic_thread_fence(std::memory_order_acquire);
        return alone;
    };
    for (auto each = sent.rbegin(); each != sent.rend(); ++each) {
        if (!held_by(each->link, each == sent.rbegin() ? 1 : 2) || !held_by(each->pair, 2) ||
            (each->vector && !held_by(each->vector, 2)))
            return false;
    }
    return true;
}

void message_writer::begin()
{
    d_open.clear();
    d_written = 0;
    if (d_sent.empty())
        return;
    if (is_free(d_sent.front()))
        d_open = std::move(d_sent.front());
    else if (d_sent.size() < most_kept)
        return;
    d_sent.pop_front();
}

const message_writer::entry* message_writer::next_if(const pmt::pmt_t& key, std::size_t bytes)
{
    if (d_written < d_open.size() && d_open[d_written].key == key.get() &&
        d_open[d_written].bytes == bytes)
        return &d_open[d_written++];
    d_open.resize(d_written++);
    return nullptr;
}

message_writer::entry&
message_writer::append(const pmt::pmt_t& key, const pmt::pmt_t& value, std::size_t bytes)
{
    pmt::pmt_t pair = pmt::cons(key, value);
    pmt::pmt_t link = pmt::dcons(pair, d_open.empty() ? pmt::make_dict() : d_open.back().link);
    return d_open.emplace_back(
        entry{ std::move(link), std::move(pair), nullptr, key.get(), nullptr, bytes });
}

message_writer::entry&
message_writer::append_vector(const pmt::pmt_t& key, pmt::pmt_t vector, std::size_t bytes)
{
    entry& added = append(key, vector, bytes);
    added.elements = pmt::uniform_vector_writable_elements(vector, bytes);
    added.vector = std::move(vector);
    return added;
}

void message_writer::put(const pmt::pmt_t& key, const pmt::pmt_t& value)
{
    if (const entry* old = next_if(key, no_vector))
        pmt::set_cdr(old->pair, value);
    else
        append(key, value, no_vector);
}

pmt::pmt_t message_writer::finish()
{
    d_open.resize(d_written);
    if (d_open.empty())
        return pmt::make_dict();
    return d_sent.emplace_back(std::move(d_open)).back().link;
}

pmt::pmt_t message_writer::uniform(std::size_t size, std::uint8_t fill)
{
    return pmt::make_u8vector(size, fill);
}

pmt::pmt_t message_writer::uniform(std::size_t size, std::int32_t fill)
{
    return pmt::make_s32vector(size, fill);
}

pmt::pmt_t message_writer::uniform(std::size_t size, double fill)
{
    return pmt::make_f64vector(size, fill);
}

pmt::pmt_t message_writer::uniform(std::size_t size, std::complex<float> fill)
{
    return pmt::make_c32vector(size, fill);
}

} // namespace gr::tddcal
