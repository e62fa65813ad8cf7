// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/joint_combiner.h>

#include "constellation_tap.h"
#include "core/decibels.h"
#include "core/ofdm/uplink_combiner.h"
#include "grant_board.h"
#include "grid_tools.h"
#include "runtime/lockstep_flag.h"
#include "runtime/slot_gatherer.h"

namespace gr::tddcal {
namespace {

constexpr int open_slots = 2;

class joint_combiner_impl : public joint_combiner
{
public:
    joint_combiner_impl(const plan::sptr& plan, lockstep_flag lockstep)
        : joint_combiner("joint_combiner", plan, no_streams(), streams(plan->ues)),
          d_band(plan->ofdm->subcarriers), d_reports(plan->aps(), lockstep, open_slots),
          d_tap(plan->ues)
    {
        set_output_multiple(most_elements(*plan));
        listen(grid_names().uplink, [this](const pmt::pmt_t& message) {
            uplink_report report = decode_uplink(message, *d_plan);
            return d_reports.is_kept(d_reports.put(report.slot, report.ap, report));
        });
        set_msg_handler(names().system, [this](const pmt::pmt_t&) { d_ending = true; });
        d_combiner.emplace(*plan);
    }

    void follow(std::shared_ptr<const grant_board> board) { d_board = std::move(board); }

    constellation_tap& tap() { return d_tap; }

    int general_work(int,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& output_items) override
    {
        if (!d_board && is_crowded(*d_plan))
            return fail("more UEs than antennas need a central_node, which gives them grants");
        std::int64_t slot = 0;
        const auto* reports = d_reports.ready(slot);
        if (!reports) {
            // The first AP to finish says so, while the others may have slots to come.
            const bool more =
                d_ending &&
                (d_reports.empty() ? !empty_handled_p() : wait_for_last_messages(d_plan->aps()));
            return d_ending && !more ? WORK_DONE : 0;
        }
        const slot_cursor at(d_plan, slot);
        const int symbols =
            static_cast<int>(slot_symbols(*d_plan->ofdm, at.periods()).uplink.size());
        const std::vector<int> ues = senders(slot);
        std::vector<gr_complex*> out;
        for (const int ue : ues)
            out.push_back(static_cast<gr_complex*>(output_items[ue]));
        const auto aps = usable(*reports, symbols);
        d_combiner->combine(slot, aps, ues, symbols, out);
        for (const int ue : ues) {
            tag(ue, grid_names().tdd_sounding_db, pmt::from_double(best_snr_db(ue, aps)));
            d_tap.offer(ue, static_cast<gr_complex*>(output_items[ue]), symbols * d_band);
        }
        if (d_board)
            tag_grants(d_board->after(slot));
        for (int ue = 0, k = 0; ue < d_plan->ues; ++ue) {
            if (!has_round_robin_slot(*d_plan, ue, slot))
                continue;
            tag(ue, names().tdd_slot, pmt::from_uint64(slot));
            if (k < static_cast<int>(ues.size()) && ues[k] == ue)
                tag(ue, grid_names().tdd_sinr, pmt::init_f32vector(d_band, d_combiner->sinr(k++)));
            else
                std::fill_n(static_cast<gr_complex*>(output_items[ue]), symbols * d_band, 0);
            produce(ue, symbols * d_band);
        }
        d_reports.close();
        return WORK_CALLED_PRODUCE;
    }

private:
    void reset() override
    {
        d_reports.clear();
        d_ending = false;
        d_combiner.emplace(*d_plan);
    }

    std::vector<int> senders(std::int64_t slot) const
    {
        const auto then = d_board ? std::optional(d_board->answered_in(slot)) : std::nullopt;
        std::vector<int> ues;
        for (int ue = 0; ue < d_plan->ues; ++ue) {
            if (then && then->needs_grants[ue]
                    ? std::count(then->served.begin(), then->served.end(), ue)
                    : has_round_robin_slot(*d_plan, ue, slot))
                ues.push_back(ue);
        }
        return ues;
    }

    double best_snr_db(int ue, const std::vector<uplink_combiner::hearing_ap>& aps) const
    {
        const int size = d_plan->antennas * d_band;
        double best = 0.01;
        for (const auto& each : aps)
            best = std::max(best, energy(&each.sounded->channel[ue * size], size) / size /
                                      each.sounded->noise);
        return decibels(best);
    }

    void tag(int ue, const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        add_item_tag(ue, nitems_written(ue), key, value);
    }

    void tag_grants(const grant_board::note& next)
    {
        for (int ue = 0; ue < d_plan->ues; ++ue) {
            if (!next.needs_grants[ue])
                continue;
            const auto own = std::find_if(next.grants.begin(), next.grants.end(),
                                          [=](auto each) { return each.ue == ue; });
            tag(ue, grid_names().tdd_turn, pmt::from_bool(own != next.grants.end()));
            if (own != next.grants.end())
                tag(ue, grid_names().tdd_expected_db,
                    pmt::init_f32vector(2, std::vector{ own->downlink_db, own->uplink_db }));
        }
    }

    std::vector<uplink_combiner::hearing_ap>
    usable(const std::vector<std::optional<uplink_report>>& all, int symbols)
    {
        std::vector<uplink_combiner::hearing_ap> heard;
        for (const auto& report : all) {
            if (!report || report->sounded.noise == 0)
                continue;
            if (report->grid.size() == std::size_t(symbols) * d_plan->antennas * d_band)
                heard.push_back({ report->ap, &report->sounded, report->grid.data() });
            else
                count_dropped();
        }
        return heard;
    }

    const int d_band;
    slot_gatherer<uplink_report> d_reports;
    constellation_tap d_tap;
    bool d_ending = false;
    std::optional<uplink_combiner> d_combiner;
    std::shared_ptr<const grant_board> d_board;
};

} // namespace

void follow_grants(joint_combiner& combiner, joint_precoder& precoder)
{
    dynamic_cast<joint_combiner_impl&>(combiner).follow(grants_of(precoder));
}

std::vector<gr_complex> take_constellation(joint_combiner& combiner, int ue)
{
    return dynamic_cast<joint_combiner_impl&>(combiner).tap().take(ue);
}

joint_combiner::sptr joint_combiner::make(plan::sptr plan, std::optional<bool> lockstep)
{
    return gnuradio::make_block_sptr<joint_combiner_impl>(wideband(plan),
                                                          lockstep_flag(*required(plan), lockstep));
}

} // namespace gr::tddcal
