// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/ap_demodulator.h>

#include "blocks/receive/pilot_reader.h"
#include "core/ofdm/burst_detector.h"
#include "core/ofdm/chain_reader.h"
#include "core/ofdm/spur_canceller.h"
#include "core/ofdm/srs_ranger.h"
#include "grid_tools.h"
#include "runtime/correction_inbox.h"
#include "runtime/lockstep_flag.h"

namespace gr::tddcal {
namespace {

class ap_demodulator_impl : public ap_demodulator
{
public:
    ap_demodulator_impl(
        const plan::sptr& plan, int ap, lockstep_flag lockstep, bool mute_unlocked, double timeout)
        : ap_demodulator("ap_demodulator", plan, vectors(plan->antennas), no_streams()),
          d_lockstep(lockstep), d_mute_unlocked(mute_unlocked), d_timeout(timeout),
          d_ofdm(*plan->ofdm), d_pilots(checked_ap(ap)), d_chains(*plan, ap),
          d_corrections(lockstep), d_transform(d_ofdm)
    {
        d_report.ap = ap;
        for (const auto& port : { names().measurements, names().estimates, grid_names().uplink })
            message_port_register_out(port);
        listen(names().corrections,
               [this](const pmt::pmt_t& message) { return d_corrections.put(message, *d_plan); });
        reset();
    }

    int general_work(int items,
                     gr_vector_int&,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        items = follow_count(items);
        slot_cursor& at = position();
        if (at.sample() == 0 && !begin_slot(at))
            return await_feedback(names().corrections, at.slot(), d_timeout);

        const int width = d_plan->antennas, first = at.sample();
        const int end = first + std::min(items, at.left_in_slot());
        get_tags_in_window(d_step_tags, 0, 0, end - first, names().tdd_gain_step);
        d_pilots.note_gain_steps(d_step_tags);
        const gr_complex* in =
            d_spurs->clean(at, static_cast<const gr_complex*>(input_items[0]), end - first);
        const int sounding_end = d_ofdm.end_of(d_symbols.srs.back());
        const int uplink_end = d_ofdm.end_of(d_symbols.uplink.back());
        if (first < uplink_end)
            std::copy_n(in, (std::min(end, uplink_end) - first) * width, &d_samples[first * width]);
        if (first < sounding_end && end >= sounding_end)
            report_sounding();
        if (const auto report = d_pilots.take(at, in, end - first))
            message_port_pub(names().measurements, report);
        if (!d_muted)
            d_chains.take(at, in, end - first);
        if (first < uplink_end && end >= uplink_end && has_subscribers(*this, grid_names().uplink))
            report_uplink();
        at.advance(end - first);
        consume_each(end - first);
        return 0;
    }

private:
    void reset() override
    {
        d_corrections.clear();
        d_pilots.reset(*d_plan);
        d_chains.take_responses();
        d_spurs.emplace(*d_plan, d_report.ap);
        d_ranger.emplace(d_ofdm, d_plan->ues);
        d_bursts.assign(d_plan->antennas, {});
    }

    //! False if the slot must wait for its correction.
    bool begin_slot(const slot_cursor& at)
    {
        if (!d_corrections.select(at) && d_lockstep)
            return false;
        // The tracker's phase is for the pilots' centre, so there the rotation must be none.
        const ap_estimate estimate = d_corrections.estimate(at, d_report.ap);
        d_transform.set_rotation(estimate.frequency * d_plan->uplink_pilot_centre(),
                                 -estimate.frequency);
        d_muted =
            d_mute_unlocked && !estimate.locked && !d_corrections.is_bypassed(at, d_report.ap);
        d_symbols = slot_symbols(d_ofdm, at.periods());
        d_samples.resize(std::size_t(d_ofdm.end_of(d_symbols.uplink.back())) * d_plan->antennas);
        d_report.slot = at.slot();
        d_report.sounded.frequency = estimate.frequency;
        d_report.chains = d_chains.take_responses();
        return true;
    }

    //! Writes [antenna][subcarrier], and returns whether a burst has erased any of that.
    bool demodulate(const ofdm_symbol& symbol, gr_complex* elements)
    {
        bool erased = false;
        for (int n = 0; n < d_plan->antennas; ++n, elements += d_ofdm.subcarriers) {
            d_transform.demodulate(symbol, &d_samples[n], elements, d_plan->antennas);
            erased |= d_bursts[n].erases(d_transform, elements, d_ofdm.subcarriers);
        }
        return erased;
    }

    void report_sounding()
    {
        d_heard.assign(static_cast<int>(d_symbols.srs.size()), d_plan->antennas,
                       d_ofdm.subcarriers);
        for (int row = 0; !d_muted && row < d_heard.rows(); ++row)
            demodulate(d_symbols.srs[row], d_heard(row, 0));
        d_ranger->estimate(d_report.slot, d_symbols.srs, d_heard, d_report.sounded);
        d_report.grid.clear();
        message_port_pub(names().estimates, encode(d_report, d_estimate_writer));
        d_report.chains.clear();
    }

    void report_uplink()
    {
        std::vector<gr_complex>& grid = d_report.grid;
        grid.resize(elements_of(*d_plan, d_symbols.uplink) * d_plan->antennas);
        const int size = d_plan->antennas * d_ofdm.subcarriers;
        for (std::size_t i = 0; i < d_symbols.uplink.size(); ++i) {
            if (demodulate(d_symbols.uplink[i], &grid[i * size]))
                std::fill_n(&grid[i * size], size, 0);
        }
        if (!std::isfinite(energy(grid.data(), grid.size()))) {
            grid.clear();
            d_report.sounded.noise = 0;
        }
        message_port_pub(grid_names().uplink, encode(d_report, d_uplink_writer));
    }

    const lockstep_flag d_lockstep;
    const bool d_mute_unlocked;
    const double d_timeout;
    const ofdm_plan& d_ofdm;
    pilot_reader d_pilots;
    std::vector<gr::tag_t> d_step_tags;
    chain_reader d_chains;
    correction_inbox d_corrections;
    symbol_transform d_transform;
    std::optional<spur_canceller> d_spurs;
    std::optional<srs_ranger> d_ranger;
    std::vector<burst_detector> d_bursts; //!< [antenna]
    slot_symbols d_symbols;
    bool d_muted = false;
    std::vector<gr_complex> d_samples;
    band_matrix d_heard;
    uplink_report d_report;
    message_writer d_estimate_writer, d_uplink_writer;
};

} // namespace

ap_demodulator::sptr ap_demodulator::make(
    plan::sptr plan, int ap, std::optional<bool> lockstep, bool mute_unlocked, double timeout)
{
    return gnuradio::make_block_sptr<ap_demodulator_impl>(
        wideband(plan), ap, lockstep_flag(*required(plan), lockstep), mute_unlocked, timeout);
}

} // namespace gr::tddcal
