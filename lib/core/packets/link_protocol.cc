// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_protocol.h"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr int grants_until_down = 4;  // a single control is lost now and then
constexpr double dead_seconds = 0.25; // longer than the APs take to lock again
constexpr int dead_round_trips = 8;   // for long periods
constexpr double share_memory = 64;   // periods
constexpr int link_streams = 1 << 16; // above those of the packet_encoder

std::uint32_t key_of(const link_settings& link, bool uplink)
{
    return stream_key(link.cell_id, link_streams + 2 * link.ue + uplink);
}

} // namespace

link_protocol::link_protocol(const link_settings& settings)
    : d_settings(settings),
      d_down_after(grants_until_down * settings.round_robin_slots + 2 * settings.longest_wait),
      d_dead_after(std::max<std::int64_t>({ std::llround(dead_seconds / settings.slot_seconds),
                                            dead_round_trips * settings.round_trip_slots,
                                            2 * d_down_after })),
      d_sending(settings.at_ue ? d_status.uplink : d_status.downlink),
      d_receiving(settings.at_ue ? d_status.downlink : d_status.uplink),
      d_out(settings.subcarriers, key_of(settings, settings.at_ue)),
      d_in(settings.subcarriers, key_of(settings, !settings.at_ue)),
      d_sender(settings.queue_packets, d_status), d_receiver(d_status),
      d_out_adaptation(settings.olla), d_in_adaptation(settings.olla),
      d_contention(settings.session, settings.round_trip_slots, d_down_after),
      d_random(key_of(settings, settings.at_ue))
{
    d_sending.modulation = d_receiving.modulation = mcs_table()[mcs_from(d_in_adaptation)].name;
}

void link_protocol::restart_counts()
{
    link_status& s = d_status;
    s.offered = s.waiting;
    s.refused = s.dropped = s.delivered = s.lost = s.sent_again = 0;
    s.received = s.received_bytes = s.missed = 0;
    s.slots = 0;
}

std::vector<bytes> link_protocol::receive(std::int64_t slot,
                                          const gr_complex* grid,
                                          int symbols,
                                          const std::vector<float>& sinr)
{
    // The slots' numbers jump when the network starts again.
    const std::int64_t passed = std::clamp<std::int64_t>(
        slot - d_slot.value_or(slot), d_settings.round_robin_slots, d_dead_after);
    d_slot = slot;
    d_now += passed;
    d_status.slots += passed;

    if (std::any_of(grid, grid + symbols * d_settings.subcarriers,
                    [](gr_complex each) { return each != 0.0F; }))
        read(slot, grid, symbols, sinr);
    watch_silence();
    // A flow that waits for its acknowledgements has gaps, in which it should keep its grants.
    if (scheduling_request() || d_peer_requests || (owes_answer() && d_reports.front().arrived))
        d_busy_until = d_now + d_settings.round_trip_slots;
    return d_receiver.take();
}

bool link_protocol::scheduling_request() const
{
    return d_settings.fill_bytes > 0 || d_status.waiting > 0 || !d_status.up;
}

void link_protocol::read(std::int64_t slot,
                         const gr_complex* grid,
                         int symbols,
                         const std::vector<float>& sinr)
{
    // A later report says as much of a period from which no block came.
    if (owes_answer() && (!d_reports.back().arrived ||
                          static_cast<int>(d_reports.size()) > d_settings.round_trip_slots))
        d_reports.pop_back();
    link_control& report = d_reports.emplace_back();
    report.slot = static_cast<std::uint16_t>(slot);
    const auto control = d_in.read_control(grid, symbols, sinr);
    if (!control)
        return;
    if (!is_from_peer(*control)) {
        // A UE that is refused answers as if nothing but the control had come.
        report.heard = d_settings.at_ue;
        return;
    }
    report.heard = true;
    d_heard_at = d_now;
    d_ordered_mcs = control->uplink_mcs;
    d_peer_requests = control->scheduling_request;
    d_status.ue_power_db = -control->backoff_db;
    if (d_srs_snr_db)
        d_power.measure(*d_srs_snr_db, control->backoff_db);
    const sent_period* answered = reported_by(*control);
    const arrival period{ *control, grid, symbols,
                          answered ? answered->grant.uplink_db : std::nullopt };
    d_in_adaptation.measure(report.sinr_db = d_in.sinr_db(), period.expected_db);
    d_receiving.sinr_db = d_in_adaptation.sinr_db();
    follow_session(*control);
    // Until the other end has heard of this one, it goes by what a former one acknowledged.
    d_receiver.skip_to(control->oldest, d_confirmed_at.has_value());
    take_report(*control);
    read_blocks(period, report);
}

bool link_protocol::is_from_peer(const link_control& control)
{
    if (d_settings.at_ue)
        return d_contention.hear(control.served, d_now);
    if (control.session == d_peer || !hears_peer())
        return true;
    d_rival_at = d_now;
    return false;
}

void link_protocol::follow_session(const link_control& control)
{
    if (std::exchange(d_peer, control.session) == control.session)
        return;
    d_rival_at.reset(); // it was the same UE, started again
    d_receiver.restart(control.oldest);
    d_sender.retransmit_all();
    for (sent_period& each : d_unsettled)
        each.blocks.clear();
}

const link_protocol::sent_period* link_protocol::reported_by(const link_control& control) const
{
    const auto found = std::find_if(d_unsettled.begin(), d_unsettled.end(),
                                    [&](const auto& each) { return each.slot == control.slot; });
    return found == d_unsettled.end() ? nullptr : &*found;
}

void link_protocol::take_report(const link_control& control)
{
    if (!reported_by(control))
        return;
    while (d_unsettled.front().slot != control.slot) // their reports were lost
        settle_oldest(0);
    if (control.heard) {
        const int blocks = static_cast<int>(d_unsettled.front().blocks.size());
        const std::bitset<most_blocks> failed(~control.arrived & ((1U << blocks) - 1));
        const sent_period& sent = d_unsettled.front();
        d_out_adaptation.measure(control.sinr_db, sent.grant.downlink_db);
        const int failures = static_cast<int>(failed.count());
        const int erased = std::min(control.erased, failures);
        d_out_adaptation.judge(sent.mcs, blocks - erased, failures - erased,
                               sent.grant.downlink_db);
        d_sending.sinr_db = d_out_adaptation.sinr_db();
        d_confirmed_at = d_now;
    }
    settle_oldest(control.heard ? control.arrived : 0);
}

void link_protocol::settle_oldest(std::uint32_t arrived)
{
    for (const auto& block : d_unsettled.front().blocks) {
        d_sender.settle(block, arrived & 1);
        arrived >>= 1;
    }
    d_unsettled.pop_front();
}

void link_protocol::read_blocks(const arrival& period, link_control& report)
{
    const link_frame::layout where = d_in.layout_of(period.symbols, period.control.mcs);
    const int blocks = std::min(period.control.blocks, where.blocks);
    int failed = 0;
    bytes data;
    for (int block = 0; block < blocks; ++block) {
        if (d_in.read_block(period.grid, where, block, data) && d_receiver.read(data))
            report.arrived |= 1U << block;
        else
            ++(d_in.is_erased(where, block) ? report.erased : failed);
    }
    d_in_adaptation.judge(where.mcs, blocks - report.erased, failed, period.expected_db);
    describe(d_receiving, where);
}

void link_protocol::watch_silence()
{
    d_status.up = d_confirmed_at && d_now - *d_confirmed_at < d_down_after;
    d_status.duplicate_ue =
        d_settings.at_ue ? d_contention.is_refused(d_now) : d_rival_at && *d_rival_at < d_heard_at;
    if (!d_status.up)
        d_sending.rate_bps = d_receiving.rate_bps = 0;
    if (d_confirmed_at && d_now - *d_confirmed_at >= d_dead_after)
        d_sender.give_up(d_now - d_dead_after);
    // A UE that has moved away needs all its power to be heard again.
    if (d_now - d_heard_at >= d_down_after) {
        d_power = {};
        d_status.ue_power_db = 0;
    }
    // By now the other end has given up, since this one has not said that it hears.
    if (d_now - d_heard_at >= 2 * d_dead_after) {
        d_receiver.flush();
        d_sending.sinr_db = d_receiving.sinr_db = std::nullopt;
    }
}

int link_protocol::mcs_from(const link_adaptation& adaptation,
                            link_adaptation::guess expected) const
{
    return d_settings.at_ue ? d_ordered_mcs : d_settings.mcs.value_or(adaptation.choice(expected));
}

void link_protocol::count_grant(bool had_one)
{
    if (d_status.up)
        d_grant_share += (had_one - d_grant_share) / share_memory;
}

void link_protocol::send(std::int64_t slot, gr_complex* grid, int symbols, link_grant grant)
{
    std::fill_n(grid, symbols * d_settings.subcarriers, 0);
    count_grant(true);
    if (owes_answer()) { // or else it repeats the last
        d_control = d_reports.front();
        d_reports.pop_front();
    }

    const link_frame::layout where =
        d_out.layout_of(symbols, mcs_from(d_out_adaptation, grant.downlink_db));
    sent_period period{ static_cast<std::uint16_t>(slot), where.mcs, {}, grant };
    const bool fills = d_settings.fill_bytes > 0;
    for (int block = 0; block < where.blocks; ++block) {
        bytes data;
        arq_sender::segments written;
        while (d_status.up) {
            d_sender.write(data, where.room, written);
            if (!fills || d_sender.has_queued() || data.size() + segment_overhead >= where.room)
                break;
            d_sender.put(random_bytes(d_settings.fill_bytes), d_now, true);
        }
        if (!written.empty())
            period.blocks.push_back(std::move(written));
        else if (fills) // a grid that is to be scored must be full, whatever the link can do
            data = random_bytes(where.room);
        else
            break;
        d_out.write_block(data, where, block, grid);
    }

    d_control.mcs = where.mcs;
    d_control.session = d_settings.session;
    d_control.served = !d_settings.at_ue && hears_peer() ? session_tag(*d_peer) : 0;
    d_control.scheduling_request = scheduling_request();
    d_control.backoff_db = d_settings.at_ue ? -d_status.ue_power_db : d_power.backoff_db();
    d_control.uplink_mcs = mcs_from(d_in_adaptation, grant.uplink_db);
    d_control.blocks = static_cast<int>(period.blocks.size());
    d_control.oldest = d_sender.oldest();
    d_out.write_control(d_control, symbols, grid);
    describe(d_sending, where);
    d_unsettled.push_back(std::move(period));
    if (static_cast<int>(d_unsettled.size()) > 2 * d_settings.round_trip_slots)
        settle_oldest(0);
}

void link_protocol::describe(link_quality& quality, const link_frame::layout& where) const
{
    const double seconds = d_settings.round_robin_slots * d_settings.slot_seconds / d_grant_share;
    const auto room = static_cast<double>(where.room) - segment_overhead;
    quality.modulation = mcs_table()[where.mcs].name;
    quality.rate_bps = d_status.up && where.blocks > 0 ? 8 * room * where.blocks / seconds : 0;
}

bytes link_protocol::random_bytes(std::size_t size)
{
    bytes made(size);
    std::uint64_t word = 0;
    for (std::size_t i = 0; i < size; ++i) {
        word = i % 8 ? word >> 8 : d_random();
        made[i] = static_cast<std::uint8_t>(word);
    }
    return made;
}

} // namespace gr::tddcal
