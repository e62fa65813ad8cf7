// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "contention.h"
#include "harq.h"
#include "link_adaptation.h"
#include "link_frame.h"
#include "power_control.h"
#include "segments.h"

#include <random>

namespace gr::tddcal {

struct link_settings {
    int ue = 0;
    bool at_ue = false;
    int subcarriers = 0;
    double slot_seconds = 0;
    int round_robin_slots = 1; //!< the link has one slot in so many
    int round_trip_slots = 0;  //!< from sending a period to its acknowledgement, at most
    std::optional<int> mcs{};  //!< that the central node keeps to
    std::size_t queue_packets = 1000;
    std::size_t fill_bytes = 0;
    std::uint16_t session = 0;
    int longest_wait = 0;              //!< slots, for a grant that a scheduler gives
    olla_settings olla = most_goodput; //!< without an MCS to keep to
    int cell_id = 0;
    std::optional<codel_settings> codel{};
    link_cipher* cipher = nullptr; //!< must outlive the link
};

//! What the central node knows of a period that it is to send.
struct link_grant {
    link_adaptation::guess downlink_db{}, uplink_db{};
};

/*!
 * One end of one UE's link. The central node's sends in the UE's grants, and the UE's answers each.
 *
 * It sends packets only while the other end says that it hears this one. Until that first happens
 * they wait; later, a link that stays down is dead, and what has waited that long is lost.
 */
class link_protocol
{
public:
    explicit link_protocol(const link_settings& settings);
    link_protocol(const link_protocol&) = delete;

    void offer(bytes payload) { d_sender.put(std::move(payload), d_now); }

    //! At the central node, before a period: the SNR of its sounding at the AP that heard it best.
    void hear_srs(std::optional<double> snr_db) { d_srs_snr_db = snr_db; }

    //! At a UE, before a period: the power of its open loop, which holds until the link is up.
    void hear_open_loop(double power_db)
    {
        d_open_loop_backoff_db =
            power_db < 0 ? static_cast<int>(std::min<double>(-power_db, most_backoff_db)) : 0;
    }

    //! Takes every period's grid, with a guess as for link_frame; it is zeros if nothing was sent.
    //! Returns the packets that are due.
    std::vector<bytes>
    receive(std::int64_t slot, const gr_complex* grid, int symbols, const std::vector<float>& sinr);

    //! Writes all of a period's grid.
    void send(std::int64_t slot, gr_complex* grid, int symbols, link_grant grant = {});

    //! In place of that, for a period in which it has no grant.
    void pass() { count_grant(false); }

    //! Whether something has come that it has not answered yet.
    bool owes_answer() const { return !d_reports.empty(); }

    //! Whether either end has had a use for grants of late.
    bool is_busy() const { return d_now < d_busy_until; }

    //! Whether a UE must send nothing at all, for the sake of another with its number.
    bool must_be_silent() const { return d_contention.is_silent(d_now); }

    const link_status& status() const { return d_status; }

    //! Counts anew, as if the packets that wait had just been offered.
    void restart_counts();

private:
    struct sent_period {
        int slot; //!< as a report has it
        int mcs;
        link_grant grant;
        std::vector<sent_block> retransmitted{}, blocks{};
    };

    struct due_process {
        harq_process<sent_block> process;
        int mcs; //!< of the period in which they failed
        double missing_share;
    };

    struct due_report {
        link_control control{};
        bool had_data = false;
    };

    //! A period that has come.
    struct arrival {
        link_control control;
        const gr_complex* grid;
        int symbols;
        link_adaptation::guess expected_db;
    };

    void
    read(std::int64_t slot, const gr_complex* grid, int symbols, const std::vector<float>& sinr);
    bool is_from_peer(const link_control& control);
    bool hears_peer() const { return d_peer && d_now - d_heard_at < d_down_after; }
    void follow_session(const link_control& control);
    const sent_period* reported_by(const link_control& control) const;
    void take_report(const link_control& control);
    void settle_oldest(const link_control& report = {});
    void read_blocks(const arrival& period, link_control& report);
    void combine(const arrival& period,
                 const allocation& room,
                 link_control& report,
                 harq_process<held_block>& failed);
    bool receive_block(held_block& block, const allocation& where, const gr_complex* grid);
    void abandon_hopeless(int mcs);
    link_frame::layout retransmit(sent_period& period, gr_complex* grid, int symbols);
    void write_blocks(sent_period& period, const link_frame::layout& where, gr_complex* grid);
    std::size_t most_periods_under_way() const { return 2 * d_settings.round_trip_slots; }
    void count_grant(bool had_one);
    bool scheduling_request() const;
    void watch_silence();
    int mcs_from(const link_adaptation& adaptation, link_adaptation::guess expected = {}) const;
    void describe(link_quality& quality, int symbols, int mcs) const;
    bytes random_bytes(std::size_t size);

    const link_settings d_settings;
    const std::int64_t d_down_after, d_dead_after; //!< slots of silence
    link_status d_status;
    link_quality &d_sending, &d_receiving;
    link_frame d_out, d_in;
    arq_sender d_sender;
    arq_receiver d_receiver;
    link_adaptation d_out_adaptation, d_in_adaptation; //!< only the central node's choices count
    power_control d_power;
    std::optional<double> d_srs_snr_db;
    int d_open_loop_backoff_db = 0;
    std::deque<sent_period> d_unsettled;
    std::deque<due_process> d_due; //!< each grant takes one
    std::deque<harq_process<held_block>> d_held;
    std::deque<due_report> d_reports; //!< of periods that have come; each grant takes one
    link_control d_control;           //!< the next to be sent
    bool d_peer_requests = false;
    std::int64_t d_busy_until = 1;
    double d_grant_share = 1; //!< of the last periods
    int d_ordered_mcs = 0;    //!< at a UE, the MCS that it was told
    std::optional<std::uint16_t> d_peer;
    std::uint16_t d_peer_oldest = 0;
    contention d_contention;                //!< a UE's
    std::optional<std::int64_t> d_rival_at; //!< when the central node last heard a second UE
    std::optional<std::int64_t> d_slot;
    std::int64_t d_now = 0; //!< counts slots, and never goes back
    std::int64_t d_heard_at = 0;
    std::optional<std::int64_t> d_confirmed_at;
    std::mt19937_64 d_random;
};

} // namespace gr::tddcal
