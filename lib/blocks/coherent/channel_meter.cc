// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/channel_meter.h>

#include "blocks/wideband/grid_tools.h"
#include "core/coherent/ue_alignment.h"
#include "phase_follower.h"
#include "runtime/lockstep_flag.h"
#include "runtime/slot_gatherer.h"

namespace gr::tddcal {
namespace {

constexpr int meter_patience = 2;      // periods that a late AP is waited for
constexpr int phase_patience = 8;      // and the tracker
constexpr double least_heard = 3;      // against the variance, which noise alone gives
constexpr int noise_periods = 32;      // after which an AP's unit stands, so that levels compare
constexpr std::size_t kept_gains = 64; // periods by which an AP's reports may be ahead

class channel_meter_impl : public phase_follower<channel_meter>
{
public:
    channel_meter_impl(const plan::sptr& plan, lockstep_flag lockstep)
        : phase_follower("channel_meter", plan, no_streams(), no_streams()),
          d_band(plan->ofdm->subcarriers), d_size(plan->antennas * d_band),
          d_reports(plan->aps(), lockstep, meter_patience)
    {
        message_port_register_out(d_csi_key);
        listen(names().estimates, [this](const pmt::pmt_t& message) {
            uplink_report report = decode_uplink(message, *d_plan);
            const bool kept =
                d_reports.is_kept(d_reports.put(report.slot, report.ap, report.sounded));
            phases_grew();
            return kept;
        });
        set_msg_handler(names().system, [this](const pmt::pmt_t& message) { finish(message); });
        reset();
    }

private:
    using soundings = slot_gatherer<sounded_channels>::messages;

    //! The median of the lowest of an AP's first noise levels. A burst raises the others, and so
    //! does a strong UE that has yet to find its timing.
    struct noise_unit {
        std::vector<double> levels;

        double with(double noise, bool counts)
        {
            if (counts && levels.size() < noise_periods)
                levels.insert(std::upper_bound(levels.begin(), levels.end(), noise), noise);
            if (levels.empty())
                return noise;
            const double most = 2 * levels[levels.size() > 1]; // one may be of a gap
            return levels[(std::upper_bound(levels.begin(), levels.end(), most) - levels.begin()) /
                          2];
        }
    };

    void reset() override
    {
        phase_follower::reset();
        d_reports.clear();
        d_gains_db.assign(d_plan->aps(), {});
        d_units.assign(d_plan->aps(), {});
        d_alignments.assign(d_plan->ues, { d_plan->aps() * d_plan->antennas, d_band });
    }

    void take_gain(const report& heard) override
    {
        auto& gains = d_gains_db[heard.rx];
        if (heard.gain_db)
            gains.emplace_back(heard.slot, *heard.gain_db);
        if (gains.size() > kept_gains)
            gains.pop_front();
    }

    //! As reported in a slot, or else last; NaN if the AP reports none.
    double gain_db(int ap, std::int64_t slot) const
    {
        const auto& gains = d_gains_db[ap];
        for (const auto& [from, db] : gains) {
            if (from == slot)
                return db;
        }
        return gains.empty() ? std::nan("") : gains.back().second;
    }

    //! A sounding comes early in its period, so that period's own pilots are the next after it.
    void phases_grew() override
    {
        for (std::int64_t slot = 0; d_reports.ready(slot);) {
            if (!(d_phases->newest_slot() >= slot) && d_reports.window().age(slot) < phase_patience)
                return;
            publish(slot, d_reports.close());
            d_phases->forget_before(slot);
        }
    }

    //! The first AP to finish would end this block, so wait for the others and the tracker.
    void finish(const pmt::pmt_t& message)
    {
        const int senders = 2 * d_plan->aps() + 1; // of estimates, measurements and corrections
        do
            take_last_messages();
        while (d_reports.window().lockstep() && !d_reports.empty() &&
               wait_for_last_messages(senders));
        for (std::int64_t slot = 0; d_reports.ready(slot);)
            publish(slot, d_reports.close());
        system_handler(message);
    }

    void publish(std::int64_t slot, const soundings& heard)
    {
        const int aps = d_plan->aps();
        std::vector<std::uint8_t> locked(aps);
        std::vector<double> variances(aps), phase_variances(aps), gains(aps);
        std::vector<std::int32_t> epochs(aps);
        std::vector<char> trusted;
        d_csi.assign(std::size_t(d_plan->ues) * aps * d_size, 0);
        for (int ap = 0; ap < aps; ++ap) {
            const receive_phases::quality quality = d_phases->of(ap, slot, slot);
            const bool hears = heard[ap] && heard[ap]->noise > 0;
            locked[ap] = hears && quality.holds();
            phase_variances[ap] = quality.variance;
            epochs[ap] = quality.epoch;
            gains[ap] = gain_db(ap, slot);
            trusted.insert(trusted.end(), d_plan->antennas, hears && quality.locked);
            if (!hears)
                continue;
            const double unit = d_units[ap].with(heard[ap]->noise, quality.locked);
            variances[ap] = heard[ap]->variance * square(quality.scale) / unit;
            const double phase = d_phases->phase(ap, slot, d_plan->uplink_pilot_centre());
            const gr_complex factor(std::polar(quality.scale / std::sqrt(unit), -phase));
            for (int ue = 0; ue < d_plan->ues; ++ue)
                kernels::scale_items(&d_csi[(ue * aps + ap) * d_size],
                                     &heard[ap]->channel[ue * d_size], &factor, d_size, 1);
        }
        std::vector<std::uint8_t> is_heard;
        for (int ue = 0; ue < d_plan->ues; ++ue) {
            gr_complex* own = &d_csi[ue * aps * d_size];
            bool found = false;
            for (int ap = 0; ap < aps; ++ap)
                found |= energy(own + ap * d_size, d_size) > least_heard * d_size * variances[ap];
            d_alignments[ue].align(own, found ? trusted : std::vector<char>(trusted.size()));
            is_heard.push_back(found);
        }

        d_writer.begin();
        d_writer.put(names().slot, pmt::from_uint64(slot));
        d_writer.put(d_csi_key, d_csi);
        d_writer.put(d_heard_key, is_heard);
        d_writer.put(names().locked, locked);
        d_writer.put(names().variance, variances);
        d_writer.put(d_phase_variance_key, phase_variances);
        d_writer.put(d_epoch_key, epochs);
        d_writer.put(names().gain, gains);
        message_port_pub(d_csi_key, d_writer.finish());
    }

    const int d_band, d_size;
    const pmt::pmt_t d_csi_key = pmt::intern("csi"), d_epoch_key = pmt::intern("epoch"),
                     d_heard_key = pmt::intern("heard"),
                     d_phase_variance_key = pmt::intern("phase_variance");
    slot_gatherer<sounded_channels> d_reports;
    std::vector<noise_unit> d_units;                                     //!< [AP]
    std::vector<ue_alignment> d_alignments;                              //!< [UE]
    std::vector<std::deque<std::pair<std::int64_t, double>>> d_gains_db; //!< [AP], by slot
    std::vector<gr_complex> d_csi;
    message_writer d_writer;
};

} // namespace

channel_meter::sptr channel_meter::make(plan::sptr plan, std::optional<bool> lockstep)
{
    return gnuradio::make_block_sptr<channel_meter_impl>(wideband(plan),
                                                         lockstep_flag(*required(plan), lockstep));
}

} // namespace gr::tddcal
