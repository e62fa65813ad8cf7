// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/joint_combiner.h>

#include "core/ofdm/joint_weights.h"
#include "grid_tools.h"
#include "runtime/slot_gatherer.h"

namespace gr::tddcal {
namespace {

constexpr int open_slots = 2;

class joint_combiner_impl : public joint_combiner
{
public:
    joint_combiner_impl(const plan::sptr& plan, bool lockstep)
        : joint_combiner("joint_combiner", plan, no_streams(), streams(plan->ues)),
          d_band(plan->ofdm->subcarriers), d_reports(plan->aps(), lockstep, open_slots)
    {
        set_output_multiple(most_elements(*plan));
        listen(grid_names().uplink, [this](const pmt::pmt_t& message) {
            uplink_report report = decode_uplink(message, *d_plan);
            return d_reports.is_kept(d_reports.put(report.slot, report.ap, report));
        });
        set_msg_handler(names().system, [this](const pmt::pmt_t&) { d_ending = true; });
    }

    int general_work(int,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& output_items) override
    {
        std::int64_t slot = 0;
        const auto* reports = d_reports.ready(slot);
        if (!reports) {
            // The first AP to finish says so, while the others may have slots to come.
            const bool more =
                d_ending && (d_reports.empty() ? !empty_handled_p()
                                               : wait_for_message(std::chrono::seconds(2)));
            return d_ending && !more ? WORK_DONE : 0;
        }
        const slot_cursor at(d_plan, slot);
        const int symbols =
            static_cast<int>(slot_symbols(*d_plan->ofdm, at.periods()).uplink.size());
        std::vector<int> ues;
        for (int ue = 0; ue < d_plan->ues; ++ue) {
            if (has_turn(*d_plan, ue, slot))
                ues.push_back(ue);
        }
        const std::vector<const uplink_report*> heard = usable(*reports, symbols);
        weigh(heard, ues);
        for (std::size_t k = 0; k < ues.size(); ++k) {
            combine(heard, static_cast<int>(k), symbols,
                    static_cast<gr_complex*>(output_items[ues[k]]));
            add_item_tag(ues[k], nitems_written(ues[k]), names().tdd_slot, pmt::from_uint64(slot));
            add_item_tag(ues[k], nitems_written(ues[k]), grid_names().tdd_sinr,
                         pmt::init_f32vector(d_band, &d_sinr[k * d_band]));
            produce(ues[k], symbols * d_band);
        }
        d_reports.close();
        return WORK_CALLED_PRODUCE;
    }

private:
    void reset() override
    {
        d_reports.clear();
        d_ending = false;
    }

    std::vector<const uplink_report*> usable(const std::vector<std::optional<uplink_report>>& all,
                                             int symbols)
    {
        std::vector<const uplink_report*> heard;
        for (const auto& report : all) {
            if (!report || report->sounded.noise == 0)
                continue;
            if (report->grid.size() == std::size_t(symbols) * d_plan->antennas * d_band)
                heard.push_back(&*report);
            else
                count_dropped();
        }
        return heard;
    }

    void weigh(const std::vector<const uplink_report*>& heard, const std::vector<int>& ues)
    {
        const int antennas = d_plan->antennas, rows = static_cast<int>(ues.size());
        d_channels.assign(rows, static_cast<int>(heard.size()) * antennas, d_band);
        std::vector<float> noise;
        for (const uplink_report* report : heard) {
            const sounded_channels& sounded = report->sounded;
            for (int k = 0; k < rows; ++k)
                std::copy_n(&sounded.channel[ues[k] * antennas * d_band], antennas * d_band,
                            d_channels(k, static_cast<int>(noise.size())));
            noise.insert(noise.end(), antennas,
                         static_cast<float>(sounded.noise + rows * sounded.variance));
        }
        joint_combiners(d_inverse, d_channels, noise, d_weights, d_sinr);
    }

    void
    combine(const std::vector<const uplink_report*>& heard, int k, int symbols, gr_complex* out)
    {
        const int antennas = d_plan->antennas;
        std::fill_n(out, symbols * d_band, 0);
        for (int symbol = 0; symbol < symbols; ++symbol) {
            int column = 0;
            for (const uplink_report* report : heard) {
                add_products(out + symbol * d_band, { d_weights(k, column), d_band },
                             { &report->grid[symbol * antennas * d_band], d_band }, antennas,
                             d_band);
                column += antennas;
            }
        }
    }

    const int d_band;
    slot_gatherer<uplink_report> d_reports;
    bool d_ending = false;
    regularized_inverse d_inverse;
    band_matrix d_channels, d_weights;
    std::vector<float> d_sinr;
};

} // namespace

joint_combiner::sptr joint_combiner::make(plan::sptr plan, bool lockstep)
{
    return gnuradio::make_block_sptr<joint_combiner_impl>(wideband(plan), lockstep);
}

} // namespace gr::tddcal
