// SPDX-License-Identifier: GPL-3.0-or-later
// The cipher under the ARQ. tests/core/test_noise.py holds it against another Noise.

#include "core/packets/segments.h"
#include "ip_packets.h"

#include <boost/test/unit_test.hpp>

#include <algorithm>
#include <random>
#include <set>

using namespace gr::tddcal;

namespace {

constexpr int cipher_retry = 20, cipher_rekey = 400;

struct secure_end {
    secure_end(bool at_ue, const std::optional<link_keys>& keys, bool encrypts = true)
        : cipher({ at_ue, cipher_retry, cipher_rekey }),
          sender({ 1000, codel_settings{ 1e6, 1e6 } }, counts, encrypts ? &cipher : nullptr),
          receiver(counts, encrypts ? &cipher : nullptr)
    {
        cipher.set_keys(keys);
    }

    link_status counts;
    link_cipher cipher;
    arq_sender sender;
    arq_receiver receiver;
    std::vector<bytes> arrived, blocks;
    std::deque<std::pair<arq_sender::segments, bool>> unsettled;
};

//! Each end sends a block a slot, and learns its fate after a round trip.
struct secure_link {
    static constexpr std::size_t round_trip = 4;

    std::optional<secure_end> central, ue;
    double loss = 0;
    std::int64_t now = 0;
    std::mt19937 random{ 4 };

    explicit secure_link(const std::optional<link_keys>& ues = keys_from_seed(1, 0, true),
                         const link_keys& cells = keys_from_seed(1, 0, false),
                         bool encrypts = true)
    {
        central.emplace(false, cells, encrypts);
        ue.emplace(true, ues, encrypts);
    }

    void step(secure_end& from, secure_end& to)
    {
        from.sender.set_time(now);
        bytes block;
        auto& [written, arrived] = from.unsettled.emplace_back();
        from.sender.write(block, 400, written);
        from.blocks.push_back(block);
        to.receiver.skip_to(from.sender.oldest());
        arrived = !std::bernoulli_distribution(loss)(random) && to.receiver.read(block);
        for (bytes& each : to.receiver.take())
            to.arrived.push_back(std::move(each));
        if (from.unsettled.size() > round_trip) {
            from.sender.settle(from.unsettled.front().first, from.unsettled.front().second);
            from.unsettled.pop_front();
        }
    }

    void run(int slots)
    {
        for (const std::int64_t end = now + slots; now < end; ++now) {
            step(*central, *ue);
            step(*ue, *central);
        }
    }

    void put_both(const bytes& packet)
    {
        central->sender.put(packet, now);
        ue->sender.put(packet, now);
    }

    bool both_are(attachment state) const
    {
        return central->cipher.state() == state && ue->cipher.state() == state;
    }
};

bool holds(const std::vector<bytes>& blocks, const bytes& text)
{
    return std::any_of(blocks.begin(), blocks.end(), [&](const bytes& block) {
        return std::search(block.begin(), block.end(), text.begin(), text.end()) != block.end();
    });
}

//! Two ciphers with nothing between them, and all that they have said.
struct cipher_pair {
    link_cipher central{ { false, cipher_retry, cipher_rekey } };
    link_cipher ue{ { true, cipher_retry, cipher_rekey } };
    std::vector<bytes> said;

    cipher_pair()
    {
        central.set_keys(keys_from_seed(1, 0, false));
        ue.set_keys(keys_from_seed(1, 0, true));
        talk();
    }

    void talk()
    {
        while (central.has_signalling() || ue.has_signalling()) {
            const bool is_down = central.has_signalling();
            bytes message = said.emplace_back((is_down ? central : ue).take_signalling());
            (is_down ? ue : central).open(message);
        }
    }

    bool carries()
    {
        bytes down = central.seal({ 1 }, false), up = ue.seal({ 2 }, false);
        said.insert(said.end(), { down, up });
        return ue.open(down) == link_cipher::content::packet && down == bytes{ 1 } &&
               central.open(up) == link_cipher::content::packet && up == bytes{ 2 };
    }
};

} // namespace

BOOST_AUTO_TEST_CASE(a_known_plaintext_is_in_no_block)
{
    const bytes text{ 'a', ' ', 's', 'e', 'c', 'r', 'e', 't' };
    bytes packet = udp_packet(4, 1, 100, 0);
    std::copy(text.begin(), text.end(), packet.begin() + 40);
    for (const bool encrypts : { false, true }) {
        secure_link link(keys_from_seed(1, 0, true), keys_from_seed(1, 0, false), encrypts);
        link.put_both(packet);
        link.put_both(text);
        link.run(10);
        for (const secure_end* end : { &*link.central, &*link.ue }) {
            BOOST_CHECK(end->arrived == std::vector({ packet, text }));
            BOOST_CHECK_EQUAL(holds(end->blocks, text), !encrypts);
            BOOST_CHECK(end->counts.offered == 2 && end->counts.delivered == 2);
            BOOST_CHECK(end->counts.received_bytes == 108 && end->counts.waiting == 0);
        }
    }
}

BOOST_AUTO_TEST_CASE(encryption_costs_under_three_percent_at_1500_bytes)
{
    double goodput[2];
    for (const bool encrypts : { false, true }) {
        secure_link link(keys_from_seed(1, 0, true), keys_from_seed(1, 0, false), encrypts);
        for (int i = 0; i < 1000; ++i)
            link.central->sender.put(udp_packet(4, 1, 1500, i), 0);
        link.run(3000);
        goodput[encrypts] = static_cast<double>(link.ue->counts.received_bytes);
    }
    const double cost = 1 - goodput[true] / goodput[false];
    BOOST_TEST_MESSAGE("encryption costs " << 100 * cost << " %");
    BOOST_CHECK(cost > 0 && cost < 0.03);
}

BOOST_AUTO_TEST_CASE(a_ue_without_the_right_key_exchanges_nothing_and_both_ends_know_why)
{
    const link_keys right = keys_from_seed(1, 0, true), revoked = keys_from_seed(1, 1, true);
    link_keys cells = keys_from_seed(1, 0, false);
    cells.revoked = { public_key(revoked.secret) };
    const std::pair<std::optional<link_keys>, attachment> cases[]{
        { std::nullopt, attachment::no_key },
        { revoked, attachment::revoked },
        { keys_from_seed(1, 2, true), attachment::unknown_key },
        { keys_from_seed(2, 0, true), attachment::other_cell },
    };
    for (const auto& [keys, cause] : cases) {
        secure_link link(keys, cells);
        link.put_both({ 1, 2, 3 });
        int rests = 0;
        for (int slot = 0; slot < 400; ++slot) {
            link.run(1);
            BOOST_REQUIRE(slot < 3 || link.both_are(cause));
            rests += link.ue->cipher.is_resting();
        }
        BOOST_CHECK(link.central->arrived.empty() && link.ue->arrived.empty());
        BOOST_CHECK(rests > 350 && rests < 395);

        link.ue->cipher.set_keys(right);
        link.run(cipher_retry + 5);
        BOOST_CHECK(link.central->arrived.size() == 1 && link.ue->arrived.size() == 1);
    }
}

BOOST_AUTO_TEST_CASE(a_ue_accepts_no_tracker_that_knows_only_the_public_keys)
{
    link_keys impostor = keys_from_seed(1, 0, false);
    impostor.secret = key_from_text("another");
    secure_link link(keys_from_seed(1, 0, true), impostor);
    link.put_both({ 1 });
    link.run(50);
    BOOST_CHECK(link.both_are(attachment::other_cell) && link.ue->arrived.empty());
}

BOOST_AUTO_TEST_CASE(revoking_a_key_ends_its_session)
{
    secure_link link;
    link.run(30);
    BOOST_REQUIRE(link.both_are(attachment::attached));
    link_keys keys = keys_from_seed(1, 0, false);
    keys.revoked = { *std::exchange(keys.peer, std::nullopt) };
    link.central->cipher.set_keys(keys);
    link.put_both({ 1 });
    link.run(3);
    BOOST_CHECK(link.both_are(attachment::revoked));
    BOOST_CHECK(link.central->arrived.empty() && link.ue->arrived.empty());
}

BOOST_AUTO_TEST_CASE(either_end_attaches_again_whether_or_not_the_other_notices_its_restart)
{
    for (const bool at_ue : { false, true }) {
        for (const bool notices : { false, true }) {
            secure_link link;
            link.run(30);
            auto &stays = at_ue ? link.central : link.ue,
                 &restarts = at_ue ? link.ue : link.central;
            restarts.emplace(at_ue, keys_from_seed(1, 0, at_ue));
            stays->receiver.restart(0);
            if (notices) {
                stays->unsettled.clear();
                stays->sender.retransmit_all();
                link.put_both({ 1 });
            }
            link.run(4);
            link.put_both({ 2 });
            link.run(1);
            BOOST_CHECK_EQUAL(stays->arrived.size(), 1 + notices);
            BOOST_CHECK_EQUAL(restarts->arrived.size(), 1 + notices);
        }
    }
}

BOOST_AUTO_TEST_CASE(each_flow_stays_in_order_through_losses_and_new_sessions_and_holds_up_no_other)
{
    secure_link link;
    link.loss = 0.15;
    link.run(60);
    constexpr int slots = 3 * cipher_rekey;
    std::uint32_t next[2]{};
    int prompt[2]{};
    const std::int64_t first = link.now;
    for (int slot = 0; slot < slots + 100; ++slot) {
        if (slot < slots)
            link.central->sender.put(udp_packet(4, 1, 100, slot), link.now);
        if (slot < slots && slot % 20 == 0)
            link.central->sender.put(udp_packet(6, 2, 60, slot), link.now);
        link.run(1);
        for (const bytes& each : std::exchange(link.ue->arrived, {})) {
            const bool is_sparse = each.size() == 60;
            BOOST_REQUIRE_EQUAL(label_of(each), next[is_sparse]);
            next[is_sparse] += is_sparse ? 20 : 1;
            prompt[is_sparse] += first + label_of(each) == link.now - 1;
        }
    }
    BOOST_CHECK(next[0] == slots && next[1] == slots && link.ue->counts.rejected == 0);
    BOOST_CHECK_LT(prompt[0], 0.55 * slots);
    BOOST_CHECK_GT(prompt[1], 0.75 * slots / 20);

    std::set<bytes> initiations;
    for (const bytes& block : link.ue->blocks) {
        if (block.size() > segment_overhead &&
            block[segment_overhead] == int(message_type::initiation))
            initiations.insert(bytes(block.begin() + segment_overhead, block.end()));
    }
    BOOST_CHECK_EQUAL(initiations.size(), 4);
}

BOOST_AUTO_TEST_CASE(a_session_that_is_not_renewed_ends)
{
    cipher_pair pair;
    for (link_cipher* end : { &pair.central, &pair.ue }) {
        end->set_time(cipher_rekey, false);
        BOOST_CHECK(end->state() == attachment::attached);
        end->set_time(2 * cipher_rekey, false);
        BOOST_CHECK(end->state() == attachment::attaching);
    }
}

BOOST_AUTO_TEST_CASE(replayed_and_mutated_messages_give_no_packet_and_end_no_session)
{
    cipher_pair earlier, pair;
    BOOST_REQUIRE(earlier.carries() && pair.carries());
    BOOST_CHECK(earlier.said.back() != pair.said.back());
    std::vector<bytes> heard = earlier.said;
    heard.insert(heard.end(), pair.said.begin(), pair.said.end());
    std::mt19937 random(5);
    for (int round = 0; round < 1500; ++round) {
        const bool is_fresh = round % 3 == 0, at_ue = random() % 2;
        link_cipher &from = at_ue ? pair.central : pair.ue, &to = at_ue ? pair.ue : pair.central;
        const bytes original =
            is_fresh ? from.seal(bytes(9), true) : heard[random() % heard.size()];
        bytes message = original;
        if (random() % 4 == 0)
            message[0] = random() % 12;
        if (random() % 2)
            message[random() % message.size()] ^= 1 << random() % 8;
        message.resize(random() % 4 ? message.size() : random() % 120);
        const bool is_authentic = is_fresh && message == original;
        const auto found = to.open(message);
        BOOST_REQUIRE(found != link_cipher::content::packet);
        BOOST_REQUIRE_EQUAL(found == link_cipher::content::filler, is_authentic);
        pair.talk();
        BOOST_REQUIRE(pair.carries());
    }
}

BOOST_AUTO_TEST_CASE(the_replay_window_agrees_with_a_set)
{
    replay_window window;
    std::set<std::uint64_t> seen;
    std::mt19937 random(6);
    std::uint64_t newest = 20000;
    for (int round = 0; round < 20000; ++round) {
        const std::uint64_t edge = newest - replay_window::size;
        const std::uint64_t count = round % 1000 == 0 ? newest + random() % 20000
                                    : round % 2       ? edge - 2 + random() % 6
                                                      : newest - 20 + random() % 24;
        BOOST_REQUIRE_EQUAL(window.admit(count), count > edge && seen.insert(count).second);
        newest = std::max(newest, count);
    }
}

BOOST_AUTO_TEST_CASE(mutated_blocks_give_only_packets_that_were_sent_and_each_once)
{
    std::mt19937 random(7);
    std::size_t arrived = 0, rejected = 0;
    for (int round = 0; round < 30; ++round) {
        secure_link link;
        link.run(10);
        std::set<bytes> sent;
        for (int i = 0; i < 40; ++i)
            link.ue->sender.put(*sent.insert(udp_packet(4, i % 3, 40, i)).first, link.now);
        for (int i = 0; i < 30; ++i) {
            bytes block;
            arq_sender::segments written;
            link.ue->sender.write(block, 100, written);
            for (int copy = 0; copy < 2 && !block.empty(); ++copy) {
                block[random() % (random() % 2 ? block.size() : 6)] ^= random() % 2 << random() % 8;
                link.central->receiver.read(block);
            }
            if (i == 29)
                link.central->receiver.flush();
            for (const bytes& each : link.central->receiver.take())
                BOOST_REQUIRE_EQUAL(sent.erase(each), 1);
        }
        arrived += link.central->counts.received;
        rejected += link.central->counts.rejected;
    }
    BOOST_CHECK(arrived > 200 && rejected > 50);
}
