// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_protocol.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr int grants_until_down = 4;   // a single control is lost now and then
constexpr double dead_seconds = 0.25;  // longer than the APs take to lock again
constexpr int dead_round_trips = 8;    // for long periods
constexpr double share_memory = 64;    // periods
constexpr double hopeless_share = 0.5; // of a block; if more is missing, a new one does as well
constexpr int link_streams = 1 << 16;  // above those of the packet_encoder

std::uint32_t key_of(const link_settings& link, bool uplink)
{
    return stream_key(link.cell_id, link_streams + 2 * link.ue + uplink);
}

//! By a period's new blocks, without those that no MCS would have saved.
void judge(link_adaptation& adaptation,
           int mcs,
           std::size_t blocks,
           const link_control& report,
           link_adaptation::guess expected)
{
    const auto count = [&](block_fate fate) {
        return static_cast<int>(std::count(&report.fates[0], &report.fates[0] + blocks, fate));
    };
    const int failed = count(block_fate::failed);
    adaptation.judge(mcs, count(block_fate::arrived) + failed, failed, expected);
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
      d_sender({ settings.queue_packets, settings.codel }, d_status, settings.cipher),
      d_receiver(d_status, settings.cipher), d_out_adaptation(settings.olla),
      d_in_adaptation(settings.olla),
      d_contention(settings.session, settings.round_trip_slots, d_down_after),
      d_random(key_of(settings, settings.at_ue))
{
    d_sending.modulation = d_receiving.modulation = mcs_table()[mcs_from(d_in_adaptation)].name();
}

void link_protocol::restart_counts()
{
    link_status& s = d_status;
    s.offered = s.waiting;
    s.refused = s.dropped = s.delivered = s.lost = s.sent_again = s.marked = 0;
    s.received = s.received_bytes = s.delivered_bytes = s.missed = s.rejected = 0;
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
    d_sender.set_time(d_now);

    if (std::any_of(grid, grid + symbols * d_settings.subcarriers,
                    [](gr_complex each) { return each != 0.0F; }))
        read(slot, grid, symbols, sinr);
    watch_silence();
    // A flow that waits for its acknowledgements has gaps, in which it should keep its grants.
    if (scheduling_request() || d_peer_requests || (owes_answer() && d_reports.front().had_data))
        d_busy_until = d_now + d_settings.round_trip_slots;
    return d_receiver.take();
}

bool link_protocol::scheduling_request() const
{
    return d_settings.fill_bytes > 0 || d_status.waiting > 0 || !d_status.up ||
           d_sender.has_signalling();
}

void link_protocol::read(std::int64_t slot,
                         const gr_complex* grid,
                         int symbols,
                         const std::vector<float>& sinr)
{
    // A later report says as much of a period that had no block.
    if (owes_answer() && (!d_reports.back().had_data ||
                          static_cast<int>(d_reports.size()) > d_settings.round_trip_slots))
        d_reports.pop_back();
    link_control& report = d_reports.emplace_back(due_report{}).control;
    report.slot = link_control::slot_field(slot);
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
    d_reports.back().had_data = control->blocks > 0 || control->retransmitted_shares > 0;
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
    // A restart may draw the same session again, but nothing else takes `oldest` back.
    const auto step = static_cast<std::int16_t>(control.oldest - d_peer_oldest);
    d_peer_oldest = control.oldest;
    if (std::exchange(d_peer, control.session) == control.session && step >= 0)
        return;
    d_rival_at.reset(); // it was the same UE, started again
    d_receiver.restart(control.oldest);
    d_sender.retransmit_all();
    for (sent_period& each : d_unsettled) {
        each.retransmitted.clear();
        each.blocks.clear();
    }
    d_due.clear();
    d_held.clear();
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
        settle_oldest();
    if (!control.heard)
        return settle_oldest();
    const sent_period& sent = d_unsettled.front();
    d_out_adaptation.measure(control.sinr_db, sent.grant.downlink_db);
    judge(d_out_adaptation, sent.mcs, sent.blocks.size(), control, sent.grant.downlink_db);
    d_sending.sinr_db = d_out_adaptation.sinr_db();
    d_confirmed_at = d_now;
    settle_oldest(control);
}

//! Without a report, all of its blocks go back to the ARQ.
void link_protocol::settle_oldest(const link_control& report)
{
    sent_period& sent = d_unsettled.front();
    harq_process<sent_block> failed{ link_control::process_field(sent.slot) };
    const auto settle = [&](sent_block& block, bool arrived, bool is_held) {
        if (arrived || !is_held || !failed.adopt(block))
            d_sender.settle(block.segments, arrived);
    };
    for (std::size_t i = 0; i < sent.retransmitted.size(); ++i)
        settle(sent.retransmitted[i], report.recovered >> i & 1, report.combined);
    double missing = missing_share(mcs_table()[sent.mcs], report.sinr_db);
    for (std::size_t i = 0; i < sent.blocks.size(); ++i) {
        const block_fate fate = report.fates[i];
        settle(sent.blocks[i], fate == block_fate::arrived, fate != block_fate::dropped);
        if (fate == block_fate::damaged)
            missing = std::max(missing, hopeless_share);
    }
    if (!failed.blocks.empty())
        d_due.push_back({ std::move(failed), sent.mcs, missing });
    d_unsettled.pop_front();
}

void link_protocol::read_blocks(const arrival& period, link_control& report)
{
    const link_frame::layout where =
        d_in.layout_of(period.symbols, period.control.mcs, period.control.retransmitted_shares);
    harq_process<held_block> failed{ link_control::process_field(report.slot) };
    if (period.control.retransmitted_shares > 0)
        combine(period, where.retransmissions, report, failed);
    const int blocks = std::min(period.control.blocks, where.blocks);
    for (int i = 0; i < blocks; ++i) {
        held_block block{ transport_decoder(where.format()) };
        const double erased = d_in.erased_share(where.place_of(i));
        if (receive_block(block, where.place_of(i), period.grid)) {
            report.fates[i] = block_fate::arrived;
        } else if (erased <= hopeless_share) {
            report.fates[i] = erased > 0 ? block_fate::damaged : block_fate::failed;
            failed.adopt(block);
        }
    }
    if (!failed.blocks.empty())
        d_held.push_back(std::move(failed));
    if (d_held.size() > most_periods_under_way())
        d_held.pop_front();
    judge(d_in_adaptation, where.mcs, blocks, report, period.expected_db);
    describe(d_receiving, period.symbols, where.mcs);
}

void link_protocol::combine(const arrival& period,
                            const allocation& room,
                            link_control& report,
                            harq_process<held_block>& failed)
{
    const auto named = std::find_if(d_held.rbegin(), d_held.rend(), [&](const auto& each) {
        return each.id == period.control.process;
    });
    report.combined = named != d_held.rend();
    if (!report.combined)
        return;
    const std::vector<allocation> shares = named->share_out(room);
    for (std::size_t i = 0; i < shares.size(); ++i) {
        held_block& block = named->blocks[i];
        ++block.transmissions;
        if (receive_block(block, shares[i], period.grid))
            report.recovered |= 1U << i;
        else
            failed.adopt(block);
    }
    d_held.erase(d_held.begin(), named.base()); // the sender has given the older ones to the ARQ
}

bool link_protocol::receive_block(held_block& block,
                                  const allocation& where,
                                  const gr_complex* grid)
{
    const std::optional<bytes> data = d_in.read_block(block.code, where, grid);
    return data && d_receiver.read(*data);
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
    // A UE that has moved away needs more power to be heard again.
    const bool is_unheard = d_now - d_heard_at >= d_down_after;
    if (is_unheard)
        d_power = {};
    if (d_settings.at_ue ? !d_status.up : is_unheard)
        d_status.ue_power_db = -d_open_loop_backoff_db;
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
        d_control = d_reports.front().control;
        d_reports.pop_front();
    }

    sent_period period{ link_control::slot_field(slot),
                        mcs_from(d_out_adaptation, grant.downlink_db), grant };
    abandon_hopeless(period.mcs);
    write_blocks(period, retransmit(period, grid, symbols), grid);

    d_control.mcs = period.mcs;
    d_control.session = d_settings.session;
    d_control.served = !d_settings.at_ue && hears_peer() ? session_tag(*d_peer) : 0;
    d_control.scheduling_request = scheduling_request();
    d_control.backoff_db = d_settings.at_ue ? -d_status.ue_power_db : d_power.backoff_db();
    d_control.uplink_mcs = mcs_from(d_in_adaptation, grant.uplink_db);
    d_control.blocks = static_cast<int>(period.blocks.size());
    d_control.oldest = d_sender.oldest();
    d_out.write_control(d_control, symbols, grid);
    describe(d_sending, symbols, period.mcs);
    d_unsettled.push_back(std::move(period));
    if (d_unsettled.size() > most_periods_under_way())
        settle_oldest();
}

//! What lacks most of its information is better sent anew, if the MCS has fallen to suit the air.
void link_protocol::abandon_hopeless(int mcs)
{
    for (;
         !d_due.empty() && d_due.front().missing_share > hopeless_share && mcs < d_due.front().mcs;
         d_due.pop_front()) {
        for (const sent_block& each : d_due.front().process.blocks)
            d_sender.settle(each.segments, false);
    }
}

//! Writes the oldest process that is due, and returns the layout that this leaves.
link_frame::layout link_protocol::retransmit(sent_period& period, gr_complex* grid, int symbols)
{
    d_control.retransmitted_shares = 0;
    if (!d_due.empty()) {
        // Room that nothing else wants makes it the more certain.
        const bool has_new_data = d_settings.fill_bytes > 0 || d_sender.has_queued();
        const double bits = static_cast<double>(d_due.front().process.weight()) *
                            (has_new_data ? d_due.front().missing_share : 1);
        d_control.retransmitted_shares =
            d_out.shares_for(symbols, bits / mcs_table()[period.mcs].efficiency());
    }
    const link_frame::layout where =
        d_out.layout_of(symbols, period.mcs, d_control.retransmitted_shares);
    if (d_control.retransmitted_shares == 0)
        return where;

    harq_process<sent_block>& process = d_due.front().process;
    const std::vector<allocation> shares = process.share_out(where.retransmissions);
    for (std::size_t i = 0; i < shares.size(); ++i) {
        d_out.write_block(process.blocks[i].code, shares[i], grid);
        d_sender.count_retransmission(process.blocks[i].segments);
        ++process.blocks[i].transmissions;
    }
    d_control.process = process.id;
    period.retransmitted = std::move(process.blocks);
    d_due.pop_front();
    return where;
}

void link_protocol::write_blocks(sent_period& period,
                                 const link_frame::layout& where,
                                 gr_complex* grid)
{
    const bool fills = d_settings.fill_bytes > 0;
    for (int block = 0; block < where.blocks; ++block) {
        bytes data;
        data.reserve(where.room + where.room / 64 + crc_bytes); // also for the code's padding
        arq_sender::segments written;
        while (d_status.up) {
            d_sender.write(data, where.room, written);
            if (!fills || d_sender.has_queued() || data.size() + segment_overhead >= where.room)
                break;
            d_sender.put(random_bytes(d_settings.fill_bytes), d_now, true);
        }
        // A grid that is to be scored must be full, whatever the link can do.
        if (written.empty() && !fills)
            break;
        transport_encoder code = block_modem::encoder_of(where.format(), std::move(data));
        d_out.write_block(code, where.place_of(block), grid);
        if (!written.empty())
            period.blocks.push_back({ std::move(code), std::move(written) });
    }
}

void link_protocol::describe(link_quality& quality, int symbols, int mcs) const
{
    const link_frame::layout where = d_out.layout_of(symbols, mcs);
    const double seconds = d_settings.round_robin_slots * d_settings.slot_seconds / d_grant_share;
    const auto room = static_cast<double>(where.room) - segment_overhead;
    quality.modulation = mcs_table()[mcs].name();
    quality.rate_bps = d_status.up && where.blocks > 0 ? 8 * room * where.blocks / seconds : 0;
}

bytes link_protocol::random_bytes(std::size_t size)
{
    bytes made((size + 7) / 8 * 8);
    for (std::size_t i = 0; i < size; i += 8) {
        const std::uint64_t word = d_random();
        std::memcpy(&made[i], &word, sizeof word);
    }
    made.resize(size);
    return made;
}

} // namespace gr::tddcal
