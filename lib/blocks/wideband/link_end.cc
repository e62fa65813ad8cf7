// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/link_end.h>

#include "core/ofdm/grants.h"
#include "core/packets/link_protocol.h"
#include "grid_source.h"
#include "grid_tools.h"
#include "runtime/lockstep_flag.h"

#include <mutex>

namespace gr::tddcal {
namespace {

const pmt::pmt_t& keys_due_port()
{
    static const pmt::pmt_t port = pmt::intern("keys_due");
    return port;
}

constexpr double keys_due_seconds = 0.2;
constexpr double rekey_seconds = 120; // as in WireGuard

// A handshake is tried again after the longest of these, by when a silent link is dead.
constexpr double handshake_seconds = 0.25;
constexpr int handshake_round_trips = 8, handshake_waits = 8; // those for a grant
constexpr int least_rekey_retries = 16;                       // for very long periods

// A retransmission stalls TCP's data or its acknowledgements for a round trip of the link. A flow's
// queue must bridge those stalls, or the link idles. RFC 8289's defaults are the least.
constexpr double codel_target_seconds = 0.005, codel_interval_seconds = 0.1;
constexpr int codel_target_round_trips = 3, codel_interval_round_trips = 8;

//! The control takes an uplink's first data symbol.
bool has_room_for_handshake(const plan& plan)
{
    return std::any_of(
        plan.ofdm->ue_frame.begin(), plan.ofdm->ue_frame.end(),
        [&](const slot_plan& each) { return slot_symbols(*plan.ofdm, each).uplink.size() > 1; });
}

//! It does all in one thread, a received slot and then a sent one, so that a run repeats.
class link_end_impl : public link_end
{
public:
    link_end_impl(const plan::sptr& plan,
                  link_settings settings,
                  lockstep_flag lockstep,
                  lockstep_flag has_no_radios,
                  int warmup_slots,
                  std::uint64_t seed)
        : link_end("link_end", plan, vectors(1), no_streams()), d_settings(settings),
          d_lockstep(lockstep), d_has_no_radios(has_no_radios), d_warmup(warmup_slots),
          d_seed(seed), d_sender(gnuradio::make_block_sptr<grid_source>(most_elements(*plan)))
    {
        d_settings.cell_id = plan->cell_id;
        d_settings.round_robin_slots = plan->ofdm->round_robin ? plan->ues : 1;
        d_settings.longest_wait = plan->ofdm->round_robin ? 0 : longest_wait(*plan);
        d_settings.subcarriers = plan->ofdm->subcarriers;
        d_settings.slot_seconds = plan->slot_seconds();
        message_port_register_out(grid_source::end_port());
        message_port_register_out(keys_due_port());
        message_port_register_out(grid_names().pdus);
        listen(grid_names().pdus, [this](const pmt::pmt_t& pdu) {
            const bool has_bytes = pmt::is_pair(pdu) && pmt::is_u8vector(pmt::cdr(pdu));
            d_link->offer(has_bytes ? pmt::u8vector_elements(pmt::cdr(pdu)) : bytes());
            note_status();
            return true;
        });
        reset();
    }

    link_status status() const override
    {
        const std::lock_guard lock(d_status_mutex);
        link_status now = d_status;
        const std::uint64_t overflow = dropped_messages() - d_dropped_before;
        now.offered += overflow;
        now.dropped += overflow;
        return now;
    }

    void set_keys(const std::optional<link_keys>& keys) override
    {
        const std::lock_guard lock(d_status_mutex);
        d_given_keys.emplace(keys);
    }

    gr::block_sptr sender() const override { return d_sender; }

    bool start() override
    {
        const bool started = plan_block::start();
        follow_keys();
        d_keys_due_in = 0; // a UE's first slot may come much later
        for (int ahead = 0; d_lockstep && ahead < d_lead; ++ahead) {
            if (has_round_robin_slot(*d_plan, d_settings.ue, d_plan->first_slot + ahead))
                send(d_plan->first_slot + ahead, std::nullopt);
        }
        return started;
    }

    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        int items = ninput_items[0];
        get_tags_in_window(d_tags, 0, 0, items, names().tdd_slot);
        for (const gr::tag_t& tag : d_tags) {
            if (tag.offset > nitems_read(0))
                items = std::min(items, static_cast<int>(tag.offset - nitems_read(0)));
            else
                begin_slot(tag.value);
        }
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        const int missing = d_symbols * d_settings.subcarriers - static_cast<int>(d_grid.size());
        d_grid.insert(d_grid.end(), in, in + std::min(items, missing));
        if (missing > 0 && items >= missing)
            end_slot();
        consume_each(items);
        return 0;
    }

private:
    void reset() override
    {
        d_lead = answer_slots(*d_plan, d_lockstep);
        d_settings.round_trip_slots = 2 * d_lead;
        d_settings.session = d_lockstep ? 0 : static_cast<std::uint16_t>(std::random_device()());
        d_settings.codel = codel();
        d_settings.cipher = &d_cipher.emplace(cipher());
        if (is_simulated())
            d_cipher->set_keys(keys_from_seed(d_seed, d_settings.ue, d_settings.at_ue));
        d_link.emplace(d_settings);
        d_keys_due_in = 0;
        d_grid.clear();
        d_symbols = 0;
        d_is_warm = d_warmup <= 0;
        note_status();
        const std::lock_guard lock(d_status_mutex);
        d_dropped_before = dropped_messages();
    }

    //! Keys that anyone can draw from a seed must never reach a radio, whatever the block is told.
    bool is_simulated() const { return d_lockstep && d_has_no_radios; }

    std::int64_t slots_in(double seconds) const
    {
        return std::llround(seconds / d_settings.slot_seconds);
    }

    codel_settings codel() const
    {
        const std::int64_t round_trip = d_settings.round_trip_slots;
        return { double(std::max(slots_in(codel_target_seconds),
                                 codel_target_round_trips * round_trip)),
                 double(std::max(slots_in(codel_interval_seconds),
                                 codel_interval_round_trips * round_trip)) };
    }

    cipher_settings cipher() const
    {
        const auto retry = std::max<std::int64_t>(
            { slots_in(handshake_seconds), handshake_round_trips * d_settings.round_trip_slots,
              handshake_waits * longest_wait(*d_plan) });
        return { d_settings.at_ue, retry,
                 std::max(slots_in(rekey_seconds), least_rekey_retries * retry),
                 is_simulated() ? std::optional(d_seed) : std::nullopt };
    }

    void follow_keys()
    {
        std::unique_lock lock(d_status_mutex);
        if (d_given_keys)
            d_cipher->set_keys(*d_given_keys);
        lock.unlock();
        if (!is_simulated() && (d_keys_due_in -= d_settings.round_robin_slots) < 0) {
            d_keys_due_in = slots_in(keys_due_seconds);
            message_port_pub(keys_due_port(), pmt::PMT_T);
        }
    }

    int symbols_of(std::int64_t slot, bool uplink) const
    {
        const slot_symbols symbols(*d_plan->ofdm, slot_cursor(d_plan, slot).periods());
        return static_cast<int>((uplink ? symbols.uplink : symbols.downlink).size());
    }

    void begin_slot(const pmt::pmt_t& tag)
    {
        d_grid.clear();
        d_symbols = 0;
        try {
            d_slot = decode_slot(tag);
        } catch (const std::exception&) {
            return d_logger->warn("ignoring a tdd_slot tag that holds no slot number");
        }
        d_symbols = symbols_of(d_slot, !d_settings.at_ue);
        d_sinr = front_values(grid_names().tdd_sinr);
        d_link->hear_srs(front_number(*this, 0, grid_names().tdd_sounding_db));
        d_link->hear_open_loop(front_number(*this, 0, grid_names().tdd_power_db).value_or(0));
        d_grant.reset();
        if (front_flag(*this, 0, grid_names().tdd_turn) == false)
            return;
        d_grant.emplace();
        if (const auto expected = front_values(grid_names().tdd_expected_db);
            expected.size() == 2 && std::isfinite(expected[0] + expected[1]))
            d_grant = { expected[0], expected[1] };
    }

    std::vector<float> front_values(const pmt::pmt_t& key)
    {
        const pmt::pmt_t value = front_tag(*this, 0, key);
        return pmt::is_f32vector(value) ? pmt::f32vector_elements(value) : std::vector<float>();
    }

    void end_slot()
    {
        if (!d_is_warm && d_link->status().slots >= d_warmup) {
            d_link->restart_counts();
            d_is_warm = true;
        }
        follow_keys();
        const std::vector<bytes> packets =
            d_link->receive(d_slot, d_grid.data(), d_symbols, d_sinr);
        send(d_slot + d_lead, d_settings.at_ue && !d_link->owes_answer() ? std::nullopt : d_grant);
        note_status();
        const pmt::pmt_t meta =
            pmt::dict_add(pmt::make_dict(), names().slot, pmt::from_uint64(d_slot));
        for (const bytes& each : packets)
            message_port_pub(grid_names().pdus,
                             pmt::cons(meta, pmt::init_u8vector(each.size(), each)));
    }

    //! With no grant it sends one element, which only carries the tags.
    void send(std::int64_t slot, std::optional<link_grant> grant)
    {
        const int symbols = symbols_of(slot, d_settings.at_ue);
        const grid_symbols& n = grid_names();
        const int size = grant ? symbols * d_settings.subcarriers : 1;
        d_sender->outlet.put(size, [&](gr_complex* grid) {
            if (grant) {
                d_link->send(slot, grid, symbols, *grant);
            } else {
                d_link->pass();
                *grid = 0;
            }
            grid_outlet::tags marks{ { n.tdd_grid_length, pmt::from_long(size) },
                                     { n.tdd_send_slot, pmt::from_uint64(slot) },
                                     { n.tdd_turn, pmt::from_bool(grant.has_value()) } };
            if (d_settings.at_ue) {
                const bool is_silent = d_link->must_be_silent() || d_cipher->is_resting();
                marks.emplace_back(n.tdd_power_db, pmt::from_double(d_link->status().ue_power_db));
                marks.emplace_back(n.tdd_silent, pmt::from_bool(is_silent));
            } else {
                marks.emplace_back(n.tdd_backlog, pmt::from_bool(d_link->is_busy()));
            }
            return marks;
        });
    }

    void note_status()
    {
        const std::lock_guard lock(d_status_mutex);
        d_status = d_link->status();
        d_status.attachment = name_of(d_cipher->state());
    }

    link_settings d_settings;
    const lockstep_flag d_lockstep, d_has_no_radios;
    const int d_warmup;
    const std::uint64_t d_seed;
    const std::shared_ptr<grid_source> d_sender;
    int d_lead; //!< from a slot that is received to the one that is then sent
    std::optional<link_cipher> d_cipher;
    std::optional<link_protocol> d_link;
    std::int64_t d_keys_due_in = 0; //!< slots
    bool d_is_warm = false;

    std::int64_t d_slot = 0;
    int d_symbols = 0;
    std::vector<gr_complex> d_grid;
    std::vector<float> d_sinr;
    std::optional<link_grant> d_grant; //!< in the slot that is to be sent after this one
    std::vector<gr::tag_t> d_tags;

    mutable std::mutex d_status_mutex;
    link_status d_status;
    std::optional<std::optional<link_keys>> d_given_keys; //!< empty until set_keys() is called
    std::uint64_t d_dropped_before = 0; //!< PDUs that found the port full, in earlier runs
};

} // namespace

link_end::sptr link_end::make(plan::sptr plan,
                              int ue,
                              bool at_ue,
                              std::optional<bool> lockstep,
                              const std::string& modulation,
                              int queue_packets,
                              int fill_bytes,
                              int warmup_slots,
                              std::uint64_t seed)
{
    if (queue_packets < 1)
        throw std::invalid_argument("queue_packets: must be at least 1");
    if (fill_bytes < 0 || std::size_t(fill_bytes) > largest_packet)
        throw std::invalid_argument("fill_bytes: must be from 0 to " +
                                    std::to_string(largest_packet));
    link_settings settings{ checked_ue(*wideband(plan), ue), at_ue };
    if (fill_bytes > 0 && !has_room_for_handshake(*plan))
        throw std::invalid_argument("tdd: with one uplink data symbol, a link cannot agree on its "
                                    "keys; lengthen the uplink");
    if (modulation == "careful")
        settings.olla = few_retransmissions;
    else if (modulation != "auto")
        settings.mcs = mcs_index(modulation);
    settings.queue_packets = queue_packets;
    settings.fill_bytes = fill_bytes;
    return gnuradio::make_block_sptr<link_end_impl>(
        at_ue ? ue_plan(*plan) : plan, settings, lockstep_flag(*required(plan), lockstep),
        lockstep_flag(*plan, std::nullopt), warmup_slots, seed);
}

} // namespace gr::tddcal
