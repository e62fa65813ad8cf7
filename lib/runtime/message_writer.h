// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/api.h>
#include <pmt/pmt.h>

#include <algorithm>
#include <deque>
#include <vector>

namespace gr::tddcal {

/*!
 * Builds one dict after another, with distinct keys.
 *
 * Allocation is most of a message's cost. So it writes over an earlier message, once nobody else
 * holds any part of that one.
 */
class TDDCAL_API message_writer
{
public:
    void begin();

    //! For a value that cannot change, such as a number.
    void put(const pmt::pmt_t& key, const pmt::pmt_t& value);

    //! For a uniform vector, whose elements the caller then writes. A key always has the same type.
    template <class Value>
    Value* add(const pmt::pmt_t& key, std::size_t size)
    {
        const entry* found = next_if(key, size * sizeof(Value));
        if (!found)
            found = &append_vector(key, uniform(size, Value()), size * sizeof(Value));
        return static_cast<Value*>(found->elements);
    }

    template <class Value>
    void put(const pmt::pmt_t& key, const std::vector<Value>& values)
    {
        std::copy(values.begin(), values.end(), add<Value>(key, values.size()));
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

    static pmt::pmt_t uniform(std::size_t size, std::uint8_t fill);
    static pmt::pmt_t uniform(std::size_t size, std::int32_t fill);
    static pmt::pmt_t uniform(std::size_t size, double fill);
    static pmt::pmt_t uniform(std::size_t size, std::complex<float> fill);
    static bool is_free(const message& sent);

    //! The next of the old entries, if it fits. If not, it and the rest are given up.
    const entry* next_if(const pmt::pmt_t& key, std::size_t bytes);
    entry& append(const pmt::pmt_t& key, const pmt::pmt_t& value, std::size_t bytes);
    entry& append_vector(const pmt::pmt_t& key, pmt::pmt_t vector, std::size_t bytes);

    std::deque<message> d_sent;
    message d_open;
    std::size_t d_written = 0;
};

} // namespace gr::tddcal
