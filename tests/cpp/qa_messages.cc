// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/message_writer.h"

#include <boost/test/unit_test.hpp>

#include <functional>
#include <random>

using namespace gr::tddcal;

namespace {

pmt::pmt_t write(message_writer& writer, long number, std::size_t length, bool extra = false)
{
    writer.begin();
    writer.put(pmt::intern("number"), pmt::from_long(number));
    writer.put(pmt::intern("values"), std::vector<double>(length, number));
    if (extra)
        writer.put(pmt::intern("extra"), std::vector<std::int32_t>(2, number));
    return writer.finish();
}

//! The same entries in the same order, by PMT's own functions.
pmt::pmt_t plain(long number, std::size_t length, bool extra = false)
{
    pmt::pmt_t dict =
        pmt::dict_add(pmt::make_dict(), pmt::intern("number"), pmt::from_long(number));
    dict = pmt::dict_add(dict, pmt::intern("values"), pmt::make_f64vector(length, number));
    return extra ? pmt::dict_add(dict, pmt::intern("extra"), pmt::make_s32vector(2, number)) : dict;
}

} // namespace

BOOST_AUTO_TEST_CASE(a_message_that_was_let_go_is_used_again)
{
    message_writer writer;
    const std::weak_ptr<pmt::pmt_base> first = write(writer, 1, 3);
    const pmt::pmt_t second = write(writer, 2, 3);
    BOOST_CHECK(first.lock().get() == second.get());
    BOOST_CHECK(pmt::is_dict(second));
    BOOST_CHECK_EQUAL(pmt::serialize_str(second), pmt::serialize_str(plain(2, 3)));
}

BOOST_AUTO_TEST_CASE(no_part_of_a_message_changes_while_it_is_held)
{
    const std::function<pmt::pmt_t(const pmt::pmt_t&)> parts[] = {
        [](const auto& dict) { return dict; },
        [](const auto& dict) { return pmt::cdr(dict); },
        [](const auto& dict) { return pmt::car(dict); },
        [](const auto& dict) { return pmt::cadr(dict); },
        [](const auto& dict) { return pmt::cdar(dict); },
    };
    message_writer writer;
    std::mt19937 random(1);
    std::vector<std::pair<pmt::pmt_t, std::string>> held(
        3, { pmt::PMT_T, pmt::serialize_str(pmt::PMT_T) });
    for (long number = 0; number < 2000; ++number) {
        const std::size_t length = random() % 8 ? 2 : random() % 2;
        const bool extra = random() % 8 == 0;
        const pmt::pmt_t message = write(writer, number, length, extra);
        BOOST_REQUIRE(pmt::serialize_str(message) ==
                      pmt::serialize_str(plain(number, length, extra)));
        for (const auto& [part, was] : held)
            BOOST_REQUIRE(pmt::serialize_str(part) == was);
        if (random() % 4 == 0) {
            const pmt::pmt_t part = parts[random() % std::size(parts)](message);
            held[random() % held.size()] = { part, pmt::serialize_str(part) };
        }
    }
}
