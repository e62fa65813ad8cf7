// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link_frame.h"
#include "rate_control.h"
#include "segments.h"

#include <random>

namespace gr::tddcal {

struct link_settings {
    int ue = 0;
    bool at_ue = false;
    int subcarriers = 0;
    double slot_seconds = 0;
    int turn_slots = 1;              //!< the link has one slot in so many
    int round_trip_slots = 0;        //!< from sending a period to its acknowledgement, at most
    std::optional<int> modulation{}; //!< that the central node keeps to
    std::size_t queue_packets = 1000;
    std::size_t fill_bytes = 0;
    std::uint16_t session = 0;

    //! Only for a UE whose grids also have the symbols that calibration takes: the data symbols of
    //! the first unbroken run of the downlink, and of the uplink.
    std::optional<std::pair<int, int>> first_runs{};
};

/*!
 * One end of one UE's link. For each period that it receives, it is to send one.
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

    //! Takes a period's grid, with a guess as for link_frame. Returns the packets that are due.
    std::vector<bytes>
    receive(std::int64_t slot, const gr_complex* grid, int symbols, const std::vector<float>& sinr);

    //! Writes all of a period's grid. The central node's names the symbols of the UE's answer.
    void send(std::int64_t slot, gr_complex* grid, int symbols, int answer_symbols = 0);

    const link_status& status() const { return d_status; }

    //! Counts anew, as if the packets that wait had just been offered.
    void restart_counts();

private:
    struct sent_period {
        std::uint16_t slot;
        int modulation;
        std::vector<segment_sender::segments> blocks;
    };

    void follow_session(const link_control& control);
    void take_report(const link_control& control);
    void read_blocks(const link_control& control, const gr_complex* grid, int symbols);
    void read_around_gap(const link_control& control, const gr_complex* grid, int symbols);
    void write(std::int64_t slot, gr_complex* grid, int symbols);
    void settle_oldest(std::uint32_t arrived);
    void watch_silence();
    int modulation_from(const rate_control& rates) const;
    void describe(link_quality& quality, const link_frame::layout& where) const;
    bytes random_bytes(std::size_t size);

    const link_settings d_settings;
    const std::int64_t d_down_after, d_dead_after; //!< slots of silence
    link_status d_status;
    link_quality &d_sending, &d_receiving;
    link_frame d_out, d_in;
    segment_sender d_sender;
    segment_receiver d_receiver;
    rate_control d_out_rates, d_in_rates; //!< only the central node's choices count
    std::deque<sent_period> d_unsettled;
    link_control d_control; //!< the next to be sent
    int d_ordered = 0;      //!< at a UE, the modulation that it was told
    std::uint8_t d_ordered_symbols = 0;
    std::optional<std::uint16_t> d_peer;
    std::optional<std::int64_t> d_slot;
    std::int64_t d_now = 0; //!< counts slots, and never goes back
    std::int64_t d_heard_at = 0;
    std::optional<std::int64_t> d_confirmed_at;
    std::mt19937_64 d_random;
};

} // namespace gr::tddcal
