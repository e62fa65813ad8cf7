// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/report_queue.h"
#include "runtime/slot_inbox.h"
#include "world/virtual_radio.h"

#include <boost/test/unit_test.hpp>

using namespace gr::tddcal;
using verdict = report_queue::verdict;

namespace {

report report_of(std::int64_t slot, int rx)
{
    return { slot, rx, { { 1 - rx, rx, 10, 0, 1 } }, {} };
}

} // namespace

BOOST_AUTO_TEST_CASE(a_full_inbox_gives_up_what_is_furthest_ahead)
{
    slot_inbox<char> inbox(2);
    BOOST_CHECK(inbox.put(1000, 'x') && inbox.put(2000, 'y'));
    BOOST_CHECK(!inbox.put(5, 'a'));
    BOOST_CHECK_EQUAL(inbox.newest_until(7)->second, 'a');
    BOOST_CHECK(!inbox.put(5, 'b') && !inbox.put(4, 'c') && !inbox.put(1000, 'z'));
    BOOST_CHECK_EQUAL(inbox.newest_until(5000)->second, 'x');
}

BOOST_AUTO_TEST_CASE(in_real_time_a_late_report_joins_the_next_slot)
{
    report_queue queue(2, 100, false);
    std::vector<measurement> measurements;
    for (int slot = 0; slot < 3; ++slot)
        queue.put(report_of(slot, 0));
    BOOST_CHECK_EQUAL(queue.close_next(measurements).value(), 0);
    BOOST_CHECK(!queue.close_next(measurements));
    BOOST_CHECK(queue.put(report_of(0, 1)) == verdict::accepted);
    BOOST_CHECK(queue.put(report_of(0, 1)) == verdict::dropped);
    queue.put(report_of(1, 1));
    BOOST_CHECK_EQUAL(queue.close_next(measurements).value(), 1);
    BOOST_REQUIRE_EQUAL(measurements.size(), 3U);
    BOOST_CHECK_EQUAL(measurements[0].time, -90);
}

BOOST_AUTO_TEST_CASE(only_a_run_of_distant_reports_moves_the_present)
{
    report_queue queue(2, 100, false);
    std::vector<measurement> measurements;
    const auto report_slot = [&](std::int64_t slot) {
        queue.put(report_of(slot, 0));
        const verdict last = queue.put(report_of(slot, 1));
        queue.close_next(measurements);
        return last;
    };
    for (int slot = 5000; slot < 5050; ++slot) {
        BOOST_CHECK(report_slot(slot) == verdict::accepted);
        BOOST_CHECK(report_slot(slot + 1000000) == verdict::dropped);
    }
    int restarts = 0;
    for (int slot = 0; slot < 20; ++slot)
        restarts += report_slot(slot) == verdict::restarted;
    BOOST_CHECK_EQUAL(restarts, 1);
    BOOST_CHECK(report_slot(20) == verdict::accepted);
}

BOOST_AUTO_TEST_CASE(a_virtual_radio_delivers_time_in_order_under_any_commands)
{
    constexpr int step = 50;
    std::mt19937 random(2);
    virtual_radio radio({ { 1e-6 }, 0.01, 1e-4, 123.4, { 1, 1 }, { 1, 1 } }, 1e4, 2.5, 1e-3f, 1, 0);
    radio.underflow_share = radio.late_share = 0.2;
    radio.stream({ protocol::type::stream, protocol::on });
    const std::vector<gr_complex> burst(2 * 200, 0.5);
    std::vector<gr_complex> samples;
    std::int64_t next = 0, delivered = 0;
    for (int round = 0; round < 4000; ++round) {
        if (random() % 3 == 0) {
            const std::uint32_t flags = random() & (protocol::timed | protocol::end_of_burst);
            radio.send({ protocol::type::samples, flags,
                         radio.now() + std::int64_t(random() % 300) - 50, random() % 200 },
                       burst.data());
        }
        if (random() % 200 == 0)
            radio.overflow(random() % 500);
        radio.radiate(step);
        std::vector<gr_complex> input(2 * step, 0.1f);
        radio.capture(input.data(), step);
        for (protocol::header head{}; radio.next_packet(1 + random() % 100, head, samples);) {
            BOOST_REQUIRE_GE(head.time, next);
            BOOST_REQUIRE_EQUAL(samples.size(), 2 * head.count);
            next = head.time + head.count;
            delivered += head.count;
        }
    }
    BOOST_CHECK_GT(delivered, 4000 * step * 9 / 10);
    BOOST_CHECK(!radio.events.empty());
}
