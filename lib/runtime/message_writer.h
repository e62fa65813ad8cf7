// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <cstring>
#include <deque>
#include <vector>

namespace gr::tddcal {

/*!
 * Builds one dict after another, with distinct keys.
 *
 * Allocation is most of a message's cost. So it writes over an earlier message, once nobody else
 * holds any part of that one.
 */
class message_writer
{
public:
    void begin();

    //! For a value that cannot change, such as a number.
    void put(const pmt::pmt_t& key, const pmt::pmt_t& value);

    //! For a uniform vector. A key always has the same type.
    template <class Value>
    void put(const pmt::pmt_t& key, const std::vector<Value>& values)
    {
        const std::size_t bytes = values.size() * sizeof(Value);
        const entry* old = next_if(key, bytes);
        if (!old)
            append_vector(key, uniform(values), bytes);
        else if (bytes > 0)
            std::memcpy(old->elements, values.data(), bytes);
    }

    pmt::pmt_t finish();

private:
    //! A dict is a list of links, each to a pair of key and value and to the entry put before.
    struct entry {
        pmt::pmt_t link, pair, vector;
        const pmt::pmt_base* key;
        void* elements;
        std::size_t bytes;
    };
    using message = std::vector<entry>;

    static pmt::pmt_t uniform(const std::vector<std::uint8_t>& values);
    static pmt::pmt_t uniform(const std::vector<std::int32_t>& values);
    static pmt::pmt_t uniform(const std::vector<double>& values);
    static pmt::pmt_t uniform(const std::vector<std::complex<float>>& values);
    static bool is_free(const message& sent);

    //! The next of the old entries, if it fits. If not, it and the rest are given up.
    const entry* next_if(const pmt::pmt_t& key, std::size_t bytes);
    entry& append(const pmt::pmt_t& key, const pmt::pmt_t& value, std::size_t bytes);
    void append_vector(const pmt::pmt_t& key, pmt::pmt_t vector, std::size_t bytes);

    std::deque<message> d_sent;
    message d_open;
    std::size_t d_written = 0;
};

} // namespace gr::tddcal
