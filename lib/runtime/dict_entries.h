// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages.h"

#include <boost/container/small_vector.hpp>

#include <algorithm>
#include <stdexcept>

namespace gr::tddcal {

inline void require(bool condition)
{
    if (!condition)
        throw std::invalid_argument("malformed message");
}

//! A dict's entries, gathered in one pass: pmt::dict_ref() walks the list anew for each key.
class entries
{
public:
    explicit entries(const pmt::pmt_t& dict)
    {
        require(bool(dict));
        for (pmt::pmt_t rest = dict; !rest->is_null(); rest = pmt::cdr(rest)) {
            const pmt::pmt_t entry = pmt::car(rest);
            d_all.emplace_back(pmt::car(entry).get(), pmt::cdr(entry));
        }
    }

    bool has(const pmt::pmt_t& key) const { return find(key) != d_all.end(); }

    const pmt::pmt_t& operator[](const pmt::pmt_t& key) const
    {
        require(has(key));
        return find(key)->second;
    }

    pmt::pmt_t value_or(const pmt::pmt_t& key, const pmt::pmt_t& usual) const
    {
        return has(key) ? find(key)->second : usual;
    }

    std::int64_t slot() const { return decode_slot((*this)[names().slot]); }

    //! The elements of a uniform vector, which must have this size.
    template <class Value>
    const Value* elements(const pmt::pmt_t& key,
                          const Value* (*read)(pmt::pmt_t, std::size_t&),
                          std::size_t size) const
    {
        std::size_t found = 0;
        const Value* values = read((*this)[key], found);
        require(found == size);
        return values;
    }

private:
    using list = boost::container::small_vector<std::pair<const pmt::pmt_base*, pmt::pmt_t>, 14>;

    list::const_iterator find(const pmt::pmt_t& key) const
    {
        return std::find_if(d_all.begin(), d_all.end(),
                            [&](const auto& entry) { return entry.first == key.get(); });
    }

    list d_all;
};

} // namespace gr::tddcal
