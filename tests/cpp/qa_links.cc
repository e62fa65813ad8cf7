// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/packets/link_protocol.h"

#include <gnuradio/fec/cc_encoder.h>

#include <boost/test/unit_test.hpp>

#include <set>

using namespace gr::tddcal;

namespace {

constexpr int link_band = 132, link_lead = 2;

//! One direction: white noise, and the grids that are on their way.
struct noisy_way {
    int symbols;
    double snr_db = 20;
    double silent_share = 0;  //!< of periods
    float notch_gain = 1;     //!< of the noise on the middle few subcarriers
    bool erases_last = false; //!< symbol of every other period
    std::map<std::int64_t, std::vector<gr_complex>> grids{};
    std::vector<bytes> arrived{};
};

struct linked_ends {
    std::optional<link_protocol> central, ue;
    noisy_way down{ 6 }, up{ 4 };
    std::int64_t slot = 0xfff0; // whose lowest bits soon wrap
    std::mt19937 random{ 1 };

    explicit linked_ends(std::size_t fill = 0, std::optional<int> mcs = {})
    {
        central.emplace(settings(false, 1, fill, mcs));
        ue.emplace(settings(true, 2, fill));
    }

    //! Its periods are long, so that a link is dead after 32.
    static link_settings
    settings(bool at_ue, std::uint16_t session, std::size_t fill = 0, std::optional<int> fixed = {})
    {
        return { 3, at_ue, link_band, 0.01, 1, 2 * link_lead, fixed, 100, fill, session };
    }

    void step(link_protocol& end, noisy_way& in, noisy_way& out)
    {
        std::vector<gr_complex> grid = std::move(in.grids[slot]);
        in.grids.erase(slot);
        if (std::bernoulli_distribution(in.silent_share)(random))
            grid.clear();
        grid.resize(in.symbols * link_band);
        std::normal_distribution<float> noise(0, std::pow(10, -in.snr_db / 20) / std::sqrt(2));
        for (gr_complex& element : grid)
            element += gr_complex{ noise(random), noise(random) };
        for (int i = 0; in.notch_gain > 1 && i < 4 * in.symbols; ++i)
            grid[i / 4 * link_band + link_band / 2 + i % 4] +=
                in.notch_gain * gr_complex{ noise(random), noise(random) };
        if (in.erases_last && slot % 2)
            std::fill_n(grid.rbegin(), link_band, 0);
        for (bytes& packet : end.receive(slot, grid.data(), in.symbols, {}))
            in.arrived.push_back(std::move(packet));
        std::vector<gr_complex>& sent = out.grids[slot + link_lead];
        sent.resize(out.symbols * link_band);
        end.send(slot + link_lead, sent.data(), out.symbols);
        const link_status& s = end.status();
        BOOST_REQUIRE_EQUAL(s.offered, s.refused + s.dropped + s.waiting + s.delivered + s.lost);
    }

    void run(int slots)
    {
        for (const std::int64_t end = slot + slots; slot < end; ++slot) {
            step(*central, up, down);
            step(*ue, down, up);
        }
    }

    //! Until no packet waits.
    void drain()
    {
        for (int left = 200; central->status().waiting + ue->status().waiting > 0; run(1))
            BOOST_REQUIRE_GT(--left, 0);
    }

    bytes random_packet(std::size_t size)
    {
        bytes made(size);
        std::generate(made.begin(), made.end(), [&] { return random(); });
        return made;
    }

    std::vector<bytes> offer(link_protocol& end, int count, std::size_t largest)
    {
        std::vector<bytes> packets;
        for (int i = 0; i < count; ++i)
            end.offer(packets.emplace_back(random_packet(1 + random() % largest)));
        return packets;
    }
};

double bits_of(const link_quality& quality)
{
    return mcs_table()[mcs_index(quality.modulation)].efficiency();
}

} // namespace

BOOST_AUTO_TEST_CASE(the_controls_code_is_that_of_gr_fec)
{
    // QPSK at rate 1/2 sends each coded bit once, so the two must agree on how many differ.
    control_code code("11", link_band, link_band, 0);
    const int bits = 8 * code.bytes();
    const auto stock = gr::fec::code::cc_encoder::make(bits, 7, 2, { 109, 79 }, 0, CC_TERMINATED);
    std::vector<gr_complex> zeros(link_band), ones(link_band);
    code.encode(bytes(code.bytes()).data(), zeros.data());
    for (int trial = 0; trial < 10; ++trial) {
        bytes data(code.bytes()), unpacked, coded(2 * (bits + 6));
        std::generate(data.begin(), data.end(), std::mt19937(trial));
        for (int i = 0; i < bits; ++i)
            unpacked.push_back(data[i / 8] >> (7 - i % 8) & 1);
        stock->generic_work(unpacked.data(), coded.data());
        code.encode(data.data(), ones.data());
        double distance = 0;
        for (int i = 0; i < link_band; ++i)
            distance += std::norm(ones[i] - zeros[i]) / 2;
        BOOST_CHECK_EQUAL(std::lround(distance), std::count(coded.begin(), coded.end(), 1));
    }
}

BOOST_AUTO_TEST_CASE(the_decoder_finds_the_same_bits_with_registers_of_either_width)
{
    constexpr int bits = 3001, most = convolutional_code::most_llr;
    convolutional_code best(bits), narrow(bits);
    std::mt19937 random(1);
    std::vector<std::int16_t> soft(2 * best.steps());
    // Ties, noise at full scale, and a clean word whose metrics grow fastest.
    for (const auto& [least, greatest] : { std::pair(-1, 1), { -most, most }, { -most, -most } }) {
        for (auto& each : soft)
            each =
                static_cast<std::int16_t>(std::uniform_int_distribution(least, greatest)(random));
        best.decode(soft.data());
        narrow.decode_narrow(soft.data());
        BOOST_CHECK(std::equal(best.bits(), best.bits() + bits, narrow.bits()));
    }
}

BOOST_AUTO_TEST_CASE(each_direction_follows_its_own_sinr_and_loses_nothing)
{
    linked_ends link(100);
    for (const auto& [down_db, up_db] : { std::pair(32.0, 12.0), { 5.0, 22.0 } }) {
        link.down.snr_db = down_db;
        link.up.snr_db = up_db;
        link.run(35);
        for (const link_protocol* end : { &*link.central, &*link.ue }) {
            const link_status& s = end->status();
            for (const auto& [way, db] : { std::pair(s.downlink, down_db), { s.uplink, up_db } }) {
                BOOST_CHECK_SMALL(*way.sinr_db - db, 0.5);
                const double share = bits_of(way) / std::log2(1 + std::pow(10, db / 10));
                BOOST_CHECK_MESSAGE(share > (db > 10 ? 0.65 : 0.5) && share < 0.92, way.modulation);
            }
            BOOST_CHECK(s.up && s.delivered > 5 && s.lost + s.missed == 0);
        }
    }
    BOOST_CHECK_GT(link.central->status().sent_again, 0); // when the downlink fell
}

BOOST_AUTO_TEST_CASE(the_outer_loop_finds_what_the_sinr_does_not_show)
{
    link_adaptation rates;
    rates.measure(30);
    const int fastest_that_works = mcs_index("16qam-3/4");
    int failures = 0, slower = 0;
    for (int period = 0; period < 1100; ++period) {
        const int choice = rates.choice();
        rates.judge(choice, 10, choice > fastest_that_works ? 10 : 0);
        failures += period >= 100 && choice > fastest_that_works;
        slower += choice < fastest_that_works;
    }
    BOOST_CHECK(failures > 80 && failures < 120 && slower == 0);

    for (int period = 0; period < 105; ++period) // and the air clears
        rates.judge(rates.choice(), 10, 0);
    BOOST_CHECK_EQUAL(rates.choice(), mcs_table().size() - 1);
}

BOOST_AUTO_TEST_CASE(a_careful_outer_loop_seldom_tries_what_fails)
{
    link_adaptation rates(few_retransmissions);
    rates.measure(30);
    const int fastest_that_works = mcs_index("16qam-3/4");
    int failures = 0, far_slower = 0;
    for (int period = 0; period < 10100; ++period) {
        const int choice = rates.choice();
        rates.judge(choice, 10, choice > fastest_that_works ? 10 : 0);
        failures += period >= 100 && choice > fastest_that_works;
        far_slower += mcs_table()[choice].sinr_db < mcs_table()[fastest_that_works].sinr_db - 4;
    }
    BOOST_CHECK(failures > 10 && failures < 20 && far_slower == 0);
}

BOOST_AUTO_TEST_CASE(erased_symbols_do_not_lower_the_mcs)
{
    linked_ends clean(100), hit(100);
    hit.down.erases_last = hit.up.erases_last = true;
    clean.run(40);
    hit.run(40);
    const link_status &wanted = clean.central->status(), &found = hit.central->status();
    BOOST_CHECK_GT(found.sent_again, wanted.sent_again);
    BOOST_CHECK_GT(found.delivered, 0.6 * wanted.delivered);
    BOOST_CHECK_GT(bits_of(found.downlink), 0.85 * bits_of(wanted.downlink));
    BOOST_CHECK_GT(bits_of(found.uplink), 0.85 * bits_of(wanted.uplink));
}

BOOST_AUTO_TEST_CASE(subcarriers_that_are_worse_than_the_receiver_says_cost_little)
{
    linked_ends clean(100), notched(100);
    notched.down.notch_gain = 20;
    clean.run(60);
    notched.run(60);
    BOOST_CHECK_GT(notched.ue->status().received, 0.7 * clean.ue->status().received);
}

BOOST_AUTO_TEST_CASE(packets_come_once_and_in_order_though_periods_are_lost)
{
    linked_ends link;
    link.down.silent_share = link.up.silent_share = 0.2;
    const auto down = link.offer(*link.central, 40, 200), up = link.offer(*link.ue, 20, 100);
    link.run(70);
    BOOST_CHECK(link.down.arrived == down && link.up.arrived == up);
    BOOST_CHECK_EQUAL(link.central->status().delivered, 40);
    BOOST_CHECK_GT(link.central->status().sent_again, 0);
}

BOOST_AUTO_TEST_CASE(a_packet_is_given_up_after_its_last_try)
{
    linked_ends link(0, mcs_index("1024qam-9/10"));
    link.down.snr_db = 3; // enough for the control
    link.offer(*link.central, 3, 50);
    link.run(2 * link_lead * most_transmissions * most_harq_transmissions);
    BOOST_CHECK_EQUAL(link.central->status().waiting, 3);
    link.run(4 * link_lead);
    BOOST_CHECK(link.central->status().lost == 3 && link.ue->status().missed == 3);
    BOOST_CHECK_EQUAL(link.ue->status().uplink.modulation, "1024qam-9/10");
    link.down.snr_db = 35;
    const auto later = link.offer(*link.central, 3, 50);
    link.run(4);
    BOOST_CHECK(link.down.arrived == later);
}

BOOST_AUTO_TEST_CASE(harq_carries_an_mcs_that_always_fails_at_nearly_the_rate_of_the_air)
{
    const int mcs = mcs_index("64qam-3/4");
    linked_ends clear(300, mcs), weak(300, mcs);
    weak.down.snr_db = weak.up.snr_db = mcs_table()[mcs].sinr_db - 2; // which has 87 % of the rate
    clear.run(50);
    weak.run(50);
    for (const auto end : { &linked_ends::central, &linked_ends::ue }) {
        const link_status &wanted = (clear.*end)->status(), &found = (weak.*end)->status();
        BOOST_CHECK_EQUAL(wanted.sent_again + found.lost + found.missed, 0);
        BOOST_CHECK_GE(found.sent_again, found.delivered);
        BOOST_CHECK_GT(found.delivered, 0.65 * wanted.delivered);
    }
}

BOOST_AUTO_TEST_CASE(harq_outlives_lost_periods_bursts_and_a_restart_of_either_end)
{
    const int mcs = mcs_index("16qam-3/4");
    for (const bool at_ue : { true, false }) {
        linked_ends link(0, mcs);
        link.down.snr_db = link.up.snr_db = mcs_table()[mcs].sinr_db - 1;
        link.down.silent_share = link.up.silent_share = 0.1;
        link.down.erases_last = at_ue;
        link.up.erases_last = !at_ue;
        link.offer(*link.central, 20, 100);
        link.offer(*link.ue, 20, 100);
        link.run(11); // both ends now hold blocks
        (at_ue ? link.ue : link.central).emplace(linked_ends::settings(at_ue, 7, 0, mcs));
        link.drain();
        link.down.arrived.clear();
        link.up.arrived.clear();
        const auto down = link.offer(*link.central, 20, 100), up = link.offer(*link.ue, 10, 100);
        link.drain();
        BOOST_CHECK(link.down.arrived == down && link.up.arrived == up);
    }
}

BOOST_AUTO_TEST_CASE(a_wide_band_has_blocks_of_several_code_blocks_and_harq_mends_them)
{
    constexpr int band = 3276, symbols = 6;
    const int mcs = mcs_index("256qam-5/6");
    link_frame sender(band, 1), receiver(band, 1);
    const link_frame::layout where = sender.layout_of(symbols, mcs);
    BOOST_CHECK(where.blocks <= most_blocks && where.format().code_blocks > 1);
    BOOST_CHECK_GT(8.0 * where.blocks * where.room, 0.99 * (symbols - 1) * band * 8 * 5 / 6);

    linked_ends source;
    const bytes data = source.random_packet(where.room);
    transport_encoder sent = block_modem::encoder_of(where.format(), data);
    transport_decoder held(where.format());
    const auto carry = [&](const allocation& place) {
        std::vector<gr_complex> grid(symbols * band);
        sender.write_control({}, symbols, grid.data());
        sender.write_block(sent, place, grid.data());
        std::normal_distribution<float> noise(0, 0.07); // 20 dB
        for (gr_complex& element : grid)
            element += gr_complex{ noise(source.random), noise(source.random) };
        BOOST_REQUIRE(receiver.read_control(grid.data(), symbols, {}));
        return receiver.read_block(held, place, grid.data());
    };
    BOOST_CHECK(!carry(where.place_of(3)));
    BOOST_CHECK(carry({ band, where.elements / 3, 6 }) == data);
}

BOOST_AUTO_TEST_CASE(packets_wait_for_a_link_but_are_lost_on_a_dead_one)
{
    linked_ends link;
    link.down.silent_share = 1;
    auto packets = link.offer(*link.central, 105, 5);
    link.central->offer({});
    link.central->offer(bytes(largest_packet + 1));
    link.run(35);
    const link_status& counts = link.central->status();
    BOOST_CHECK(!counts.up && counts.waiting == 100 && counts.dropped == 5 && counts.refused == 2);
    link.down.silent_share = 0;
    link.run(14);
    packets.resize(100);
    BOOST_CHECK(link.down.arrived == packets);

    link.down.silent_share = 1;
    link.offer(*link.central, 30, 500);
    link.run(40);
    BOOST_CHECK(!counts.up && counts.lost == 30 && counts.downlink.rate_bps == 0);
    link.down.silent_share = 0;
    packets.push_back(link.offer(*link.central, 1, 50)[0]);
    link.run(12);
    BOOST_CHECK(link.down.arrived == packets && counts.delivered == 101);
}

BOOST_AUTO_TEST_CASE(a_restart_of_either_end_loses_nothing_of_the_other)
{
    for (const bool at_ue : { true, false }) {
        linked_ends link;
        auto &stays = at_ue ? link.central : link.ue, &restarts = at_ue ? link.ue : link.central;
        link.offer(*restarts, 5, 20);
        const auto packets = link.offer(*stays, 30, 150);
        link.run(9);
        BOOST_REQUIRE(stays->status().delivered > 0 && stays->status().waiting > 0);
        restarts.emplace(linked_ends::settings(at_ue, 7));
        const auto fresh = link.offer(*restarts, 3, 20);
        link.run(35);

        // What came just before the restart may come once more.
        const auto &there = (at_ue ? link.down : link.up).arrived,
                   &back = (at_ue ? link.up : link.down).arrived;
        std::vector<bytes> once;
        for (const bytes& each : there) {
            if (std::find(once.begin(), once.end(), each) == once.end())
                once.push_back(each);
        }
        BOOST_CHECK(once == packets);
        BOOST_CHECK(back.size() == 8 && std::equal(fresh.rbegin(), fresh.rend(), back.rbegin()));
        for (const link_protocol* end : { &*stays, &*restarts })
            BOOST_CHECK_EQUAL(end->status().lost + end->status().missed + end->status().waiting, 0);
    }
}

BOOST_AUTO_TEST_CASE(a_restart_is_noticed_though_it_draws_the_same_session)
{
    for (const bool at_ue : { true, false }) {
        linked_ends link;
        auto& restarts = at_ue ? link.ue : link.central;
        auto& arrived = (at_ue ? link.up : link.down).arrived;
        for (const int packets : { 20, 3 }) {
            restarts.emplace(linked_ends::settings(at_ue, 7));
            arrived.clear();
            const auto sent = link.offer(*restarts, packets, 20);
            link.run(35);
            BOOST_CHECK(arrived == sent);
        }
    }
}

BOOST_AUTO_TEST_CASE(grants_may_come_in_bursts_and_each_has_the_mcs_for_its_sinr)
{
    linked_ends link(100);
    std::map<std::int64_t, double> snrs; // by the slot of the grant
    const auto take = [&](link_protocol& end, noisy_way& in, double snr_db) {
        std::vector<gr_complex> grid = std::move(in.grids[link.slot]);
        std::normal_distribution<float> noise(0, std::pow(10, -snr_db / 20) / std::sqrt(2));
        for (gr_complex& element : grid)
            element += gr_complex{ noise(link.random), noise(link.random) };
        grid.resize(in.symbols * link_band);
        end.receive(link.slot, grid.data(), in.symbols, {});
    };
    const auto give = [&](link_protocol& end, noisy_way& out, link_grant grant) {
        std::vector<gr_complex>& grid = out.grids[link.slot + link_lead];
        grid.resize(out.symbols * link_band);
        end.send(link.slot + link_lead, grid.data(), out.symbols, grant);
    };
    std::set<double> used;
    for (int count = 0; count < 90; ++count, ++link.slot) {
        take(*link.central, link.up, snrs[link.slot - link_lead]);
        const double snr_db = snrs[link.slot + link_lead] = count % 2 ? 12 : 28;
        if (count % 6 < 3)
            give(*link.central, link.down, { snr_db + 7, snr_db - 5 });
        take(*link.ue, link.down, snrs[link.slot]);
        if (link.ue->owes_answer())
            give(*link.ue, link.up, {});
        if (count > 45)
            used.insert(bits_of(link.ue->status().uplink));
    }
    BOOST_CHECK(*used.begin() > 2.5 && *used.begin() < 4 && *used.rbegin() > 7);
    for (const link_protocol* end : { &*link.central, &*link.ue }) {
        const link_status& s = end->status();
        BOOST_CHECK(s.delivered > 30 && s.lost == 0 && s.sent_again < s.delivered / 4);
    }
}

BOOST_AUTO_TEST_CASE(a_ue_follows_its_orders_of_power_and_has_it_all_back_when_it_hears_none)
{
    linked_ends link;
    const link_status& ue = link.ue->status();
    for (const auto& [full_db, wanted_db] :
         { std::pair(45, -15), { 35, -5 }, { 20, 0 }, { 50, -20 } }) {
        for (int count = 0; count < 40; ++count) {
            std::vector<gr_complex>& grid = link.up.grids[link.slot];
            link_frame reader(link_band, (1 << 16) + 2 * 3 + 1);
            if (const auto sent =
                    grid.empty() ? std::nullopt : reader.read_control(grid.data(), 4, {}))
                link.central->hear_srs(full_db - sent->backoff_db);
            link.run(1);
        }
        BOOST_CHECK_LE(std::abs(ue.ue_power_db - wanted_db), 3);
        BOOST_CHECK_LE(std::abs(link.central->status().ue_power_db - wanted_db), 3);
    }
    link.down.silent_share = 1;
    link.run(5);
    BOOST_CHECK_EQUAL(ue.ue_power_db, 0);
}

BOOST_AUTO_TEST_CASE(packet_numbers_wrap)
{
    link_status counts;
    arq_sender sender(100, counts);
    arq_receiver receiver(counts);
    for (int round = 0; round < 700; ++round) {
        for (int i = 0; i < 100; ++i)
            sender.put({ std::uint8_t(i) }, 0);
        bytes block;
        arq_sender::segments written;
        sender.write(block, 1000, written);
        receiver.skip_to(sender.oldest());
        BOOST_REQUIRE(receiver.read(block) && receiver.read(block));
        BOOST_REQUIRE_EQUAL(receiver.take().size(), 100);
        sender.settle(written, true);
    }
    BOOST_CHECK(counts.delivered == 70000 && counts.received == 70000 && counts.missed == 0);

    receiver.skip_to(sender.oldest() + 20000); // as a forged control might say
    sender.put({ 1 }, 0);
    bytes block;
    arq_sender::segments written;
    sender.write(block, 1000, written);
    receiver.skip_to(sender.oldest());
    BOOST_CHECK(receiver.read(block) && receiver.take().size() == 1);
}

BOOST_AUTO_TEST_CASE(mutated_blocks_are_read_or_refused)
{
    std::mt19937 random(2);
    link_status counts;
    int accepted = 0, refused = 0;
    for (int round = 0; round < 150; ++round) {
        arq_sender sender(100, counts);
        arq_receiver receiver(counts);
        for (int i = 0; i < 20; ++i)
            sender.put(bytes(1 + random() % 40), 0);
        for (int i = 0; i < 10; ++i) {
            bytes block;
            arq_sender::segments written;
            sender.write(block, 7 + random() % 40, written);
            for (int changes = random() % 3; changes > 0 && !block.empty(); --changes)
                block[random() % block.size()] ^= 1 << random() % 8;
            block.resize(random() % 8 ? block.size() : random() % 50);
            ++(receiver.read(block) ? accepted : refused);
        }
        receiver.flush();
        for (const bytes& packet : receiver.take())
            BOOST_REQUIRE(!packet.empty() && packet.size() <= largest_packet);
    }
    BOOST_CHECK(accepted > 100 && refused > 100);
}

BOOST_AUTO_TEST_CASE(a_link_outlives_random_controls_and_grids_that_are_no_numbers)
{
    linked_ends link(100);
    link_frame stranger(link_band, (1 << 16) + 2 * 3 + 1); // with the key of this UE's uplink
    int parsed = 0;
    for (int round = 0; round < 100; ++round) {
        std::vector<gr_complex>& grid = link.up.grids[link.slot];
        grid.resize(link.up.symbols * link_band);
        bytes raw = link.random_packet(link_control::size);
        raw[2] &= 0xdf; // an MCS that there is
        if (auto control = link_control::parse(raw)) {
            BOOST_REQUIRE(control->packed() == raw);
            ++parsed;
            control->session %= 2;
            control->slot = link_control::slot_field(link.slot - round % 6);
            control->process = link_control::process_field(link.slot - round % 5);
            stranger.write_control(*control, link.up.symbols, grid.data());
            const auto where =
                stranger.layout_of(link.up.symbols, control->mcs, control->retransmitted_shares);
            bytes data = link.random_packet(where.room + segment_overhead);
            data[2] %= 8;
            data[3] = 0;
            if (where.blocks > 0) {
                transport_encoder block = block_modem::encoder_of(where.format(), data);
                stranger.write_block(block, where.place_of(0), grid.data());
            }
        }
        grid[link.random() % grid.size()] = round % 2 ? NAN : INFINITY;
        link.run(1);
        BOOST_REQUIRE(std::isfinite(link.central->status().uplink.sinr_db.value_or(0)));
    }
    BOOST_CHECK(parsed > 20 && parsed < 80 && link.central->status().missed > 0);
    BOOST_CHECK(!link_control::parse(bytes(link_control::size - 1)));

    link.run(40);
    const std::uint64_t down = link.ue->status().received, up = link.central->status().received;
    link.run(30);
    BOOST_CHECK(link.ue->status().received > down && link.central->status().received > up);
}
