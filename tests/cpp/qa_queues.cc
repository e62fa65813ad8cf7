// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/parallel_for.h"
#include "runtime/slot_gatherer.h"
#include "runtime/slot_inbox.h"
#include "world/radio/virtual_radio.h"

#include <boost/test/unit_test.hpp>

#include <future>
#include <sched.h>

using namespace gr::tddcal;
using verdict = slot_window::verdict;

BOOST_AUTO_TEST_CASE(a_full_inbox_gives_up_what_is_furthest_ahead)
{
    slot_inbox<char> inbox(2);
    BOOST_CHECK(inbox.put(1000, 'x') && inbox.put(2000, 'y'));
    BOOST_CHECK(!inbox.put(5, 'a'));
    BOOST_CHECK_EQUAL(inbox.newest_until(7)->second, 'a');
    BOOST_CHECK(!inbox.put(5, 'b') && !inbox.put(4, 'c') && !inbox.put(1000, 'z'));
    BOOST_CHECK_EQUAL(inbox.newest_until(5000)->second, 'x');
}

BOOST_AUTO_TEST_CASE(only_a_run_of_distant_reports_moves_the_present)
{
    slot_gatherer<int> reports(2, false, 2);
    const auto report_slot = [&](std::int64_t slot) {
        int message = 0;
        reports.put(slot, 0, message);
        const verdict last = reports.put(slot, 1, message);
        while (reports.ready(slot))
            reports.close();
        return last;
    };
    for (int slot = 5000; slot < 5050; ++slot) {
        BOOST_CHECK(report_slot(slot) == verdict::on_time);
        BOOST_CHECK(report_slot(slot + 1000000) == verdict::dropped);
    }
    int restarts = 0;
    for (int slot = 0; slot < 20; ++slot)
        restarts += report_slot(slot) == verdict::moved_back;
    BOOST_CHECK_EQUAL(restarts, 1);
    BOOST_CHECK(report_slot(20) == verdict::on_time);
}

BOOST_AUTO_TEST_CASE(a_virtual_radio_delivers_time_in_order_under_any_commands)
{
    constexpr int step = 64; // steps keep to a grid, as the medium's do
    std::mt19937 random(2);
    air_config world;
    front_end_config& front = world.front_ends.emplace_back();
    front.reference_error = 1e-4;
    front.clock_start = 123.4;
    front.delay = 2.5;
    front.lost_tail = 2;
    front.ticks_per_sample = 8;
    front.drops_late_packets = true;
    virtual_radio radio(world, 0, 2, nullptr, 1e4, 256);
    radio.tx.underflow_share = radio.tx.late_share = 0.2;
    radio.rx.start({ radio.now(), 0 }, true);

    const std::vector<gr_complex> burst(2 * 200, 0.5);
    std::int64_t next = 0, delivered = 0;
    for (int round = 0; round < 4000; ++round) {
        if (random() % 3 == 0) {
            const device_time time{ radio.now() + std::int64_t(random() % 300) - 50,
                                    random() % 8 / 8.0 };
            const bool timed = random() % 2, last = random() % 2;
            radio.tx.send(timed ? std::optional(time) : std::nullopt, burst.data(), random() % 200,
                          last, radio.now());
        }
        if (random() % 200 == 0)
            radio.rx.overflow(radio.now() + random() % 500);
        radio.radiate(step);
        std::vector<gr_complex> input(2 * step, 0.1f);
        radio.capture(input.data(), true, step, 8);
        for (receiver::packet packet{}; radio.rx.next_packet(1 + random() % 100, packet);) {
            BOOST_REQUIRE_GE(packet.time.whole, next);
            const auto count = static_cast<std::int64_t>(packet.samples.size()) / 2;
            next = packet.time.whole + count;
            delivered += count;
        }
    }
    BOOST_CHECK_GT(delivered, 4000 * step * 9 / 10);
    BOOST_CHECK(!radio.tx.events.empty());
}

BOOST_AUTO_TEST_CASE(large_work_is_shared_and_small_work_is_not)
{
    constexpr std::size_t large = 1'000'000;
    const auto caller = std::this_thread::get_id();
    parallel_for(8, 1, [&](int) { BOOST_CHECK(std::this_thread::get_id() == caller); });

    for (int round = 0; round < 100; ++round) {
        std::vector<int> calls(round);
        parallel_for(round, large, [&](int piece) { ++calls[piece]; });
        BOOST_CHECK(calls == std::vector<int>(round, 1));
    }
    BOOST_CHECK_THROW(parallel_for(4, large, [](int) { throw std::range_error(""); }),
                      std::range_error);

    cpu_set_t cores;
    sched_getaffinity(0, sizeof cores, &cores);
    if (CPU_COUNT(&cores) < 2)
        return;
    std::promise<void> begun[2];
    std::future_status other[2];
    parallel_for(2, large, [&](int piece) {
        begun[piece].set_value();
        other[piece] = begun[1 - piece].get_future().wait_for(std::chrono::seconds(60));
    });
    BOOST_CHECK(other[0] == std::future_status::ready && other[1] == std::future_status::ready);
}
