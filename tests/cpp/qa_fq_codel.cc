// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/queue/fq_codel.h"
#include "core/queue/ip_header.h"
#include "ip_packets.h"

#include <boost/test/unit_test.hpp>

#include <cmath>
#include <random>

using namespace gr::tddcal;

namespace {

constexpr codel_settings rfc_codel{ 5, 100 };

} // namespace

BOOST_AUTO_TEST_CASE(codel_drops_or_marks_at_the_times_of_its_control_law)
{
    for (const auto& [version, ecn] : { std::pair(4, 0), { 6, 0 }, { 4, 1 }, { 6, 2 } }) {
        link_status counts;
        fq_codel queue({ 1000, rfc_codel }, counts);
        for (int i = 0; i < 900; ++i)
            queue.push(udp_packet(version, 1, 100, i, ecn), 0);
        std::vector<int> times;
        for (int now = 0; now < 500; ++now) {
            const bytes packet = queue.pop(now).value().payload;
            const bool is_signal = counts.dropped + counts.marked > times.size();
            if (is_signal)
                times.push_back(now);
            const int expected_ecn = ecn && is_signal ? 3 : ecn;
            const auto label = static_cast<std::uint32_t>(now + counts.dropped);
            BOOST_REQUIRE(packet == udp_packet(version, 1, 100, label, expected_ecn));
        }
        std::vector<int> expected;
        for (double at = 105; at <= 499; at += 100 / std::sqrt(expected.size()))
            expected.push_back(static_cast<int>(std::ceil(at)));
        BOOST_CHECK_EQUAL_COLLECTIONS(times.begin(), times.end(), expected.begin(), expected.end());
        BOOST_CHECK_EQUAL(ecn ? counts.dropped : counts.marked, 0);
    }
}

BOOST_AUTO_TEST_CASE(flows_share_by_bytes_and_a_sparse_one_goes_first_though_the_queue_is_full)
{
    link_status counts;
    fq_codel queue({ 200, rfc_codel }, counts);
    std::size_t shares[3]{};
    for (int now = 0; now < 300; ++now) {
        for (int i = 0; i < 10; ++i) {
            queue.push(udp_packet(4, 1, 1500, 0), now);
            queue.push(udp_packet(6, 2, 500, 1), now);
        }
        queue.push(udp_packet(4, 3, 84, 2), now);
        for (int i = 0; i < 5; ++i) {
            const bytes packet = queue.pop(now).value().payload;
            shares[label_of(packet)] += packet.size();
            BOOST_REQUIRE(now == 0 || (label_of(packet) == 2) == (i == 0));
        }
    }
    BOOST_CHECK_GT(counts.dropped, 4000);
    BOOST_CHECK_CLOSE(double(shares[0]), double(shares[1]), 2);
}

BOOST_AUTO_TEST_CASE(no_ping_shares_the_queue_of_a_download_whatever_its_port)
{
    link_status counts;
    fq_codel queue({ 1000, rfc_codel }, counts);
    for (int port = 1; port < 8000; ++port) {
        for (int i = 0; i < 3; ++i)
            queue.push(udp_packet(4, 0, 1500, 0), port);
        queue.push(udp_packet(6, port, 84, port), port);
        const std::uint32_t first = label_of(queue.pop(port).value().payload);
        const std::uint32_t second = label_of(queue.pop(port).value().payload);
        BOOST_REQUIRE_EQUAL(first + second, port); // the ping, and one of the download
        BOOST_REQUIRE_LT(queue.flows(), 3100);
    }
    BOOST_CHECK_GT(counts.dropped, 10000);
}

BOOST_AUTO_TEST_CASE(what_is_not_ip_stays_whole_and_in_order_however_long_it_waits)
{
    link_status counts;
    fq_codel queue({ 1000, rfc_codel }, counts);
    const auto nearly_ip = [](int index) {
        bytes packet = udp_packet(index % 2 ? 4 : 6, index, 200, index, 1);
        ++packet[5]; // which spoils a checksum, or a length
        return packet;
    };
    for (int i = 0; i < 1003; ++i)
        queue.push(nearly_ip(i), 0);
    for (int i = 0; i < 1000; ++i)
        BOOST_REQUIRE(queue.pop(10 * i).value().payload == nearly_ip(i));
    BOOST_CHECK(queue.empty() && !queue.pop(10000) && counts.dropped == 3 && counts.marked == 0);
}

BOOST_AUTO_TEST_CASE(mutated_ip_headers_are_queued_and_every_packet_is_counted)
{
    std::mt19937 random(3);
    link_status counts;
    fq_codel queue({ 50, codel_settings{ 2, 4 } }, counts);
    std::uint64_t pushed = 0, popped = 0, taken_for_ip = 0;
    for (int now = 0; now < 4000; ++now) {
        bytes packet =
            udp_packet(random() % 2 ? 4 : 6, random() % 2, 48 + random() % 900, 0, now % 3);
        for (int changes = random() % 3; changes > 0; --changes)
            packet[random() % 44] ^= 1 << random() % 8;
        packet.resize(random() % 4 ? packet.size() : 1 + random() % 44);
        taken_for_ip += five_tuple(packet).has_value();
        queue.push(packet, now);
        ++pushed;
        popped += now % 3 && queue.pop(now);
        if (now % 500 == 0)
            queue.give_up(now - 5);
        BOOST_REQUIRE_EQUAL(pushed, counts.waiting + counts.dropped + counts.lost);
        BOOST_REQUIRE_LE(counts.waiting - popped, 50);
    }
    BOOST_CHECK(taken_for_ip > 1000 && taken_for_ip < 3000 && counts.marked && counts.lost);
}
