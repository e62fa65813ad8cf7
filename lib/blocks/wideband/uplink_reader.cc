// SPDX-License-Identifier: GPL-3.0-or-later
#include "uplink_reader.h"

namespace gr::tddcal {

uplink_reader::uplink_reader(
    plan_block& owner, plan::sptr plan, int ap, lockstep_flag lockstep, bool mute_unlocked)
    : d_owner(owner), d_plan(std::move(plan)), d_lockstep(lockstep), d_mute_unlocked(mute_unlocked),
      d_ofdm(*d_plan->ofdm), d_pilots(ap), d_chains(*d_plan, ap), d_corrections(lockstep),
      d_transform(d_ofdm)
{
    d_report.ap = ap;
    for (const auto& port : { names().measurements, names().estimates, grid_names().uplink })
        owner.message_port_register_out(port);
    reset();
}

bool uplink_reader::take(const slot_cursor& at, const gr_complex* in, int items)
{
    if (at.sample() == 0 && !begin_slot(at))
        return false;
    const int width = d_plan->antennas, first = at.sample(), end = first + items;
    in = d_spurs->clean(at, in, items);
    const int sounding_end = d_ofdm.end_of(d_symbols.srs.back());
    const int uplink_end = d_ofdm.end_of(d_symbols.uplink.back());
    if (first < uplink_end)
        std::copy_n(in, (std::min(end, uplink_end) - first) * width, &d_samples[first * width]);
    if (first < sounding_end && end >= sounding_end)
        report_sounding();
    if (const auto report = d_pilots.take(at, in, items))
        d_owner.message_port_pub(names().measurements, report);
    if (!d_muted)
        d_chains.take(at, in, items);
    if (first < uplink_end && end >= uplink_end && has_subscribers(d_owner, grid_names().uplink))
        report_uplink();
    return true;
}

void uplink_reader::reset()
{
    d_corrections.clear();
    d_pilots.reset(*d_plan);
    d_chains.take_responses();
    d_spurs.emplace(*d_plan, d_report.ap);
    d_ranger.emplace(d_ofdm, d_plan->ues);
    d_bursts.assign(d_plan->antennas, {});
}

bool uplink_reader::begin_slot(const slot_cursor& at)
{
    if (!d_corrections.select(at) && d_lockstep)
        return false;
    // The tracker's phase is for the pilots' centre, so there the rotation must be none.
    const ap_estimate estimate = d_corrections.estimate(at, d_report.ap);
    d_transform.set_rotation(estimate.frequency * d_plan->uplink_pilot_centre(),
                             -estimate.frequency);
    d_muted = d_mute_unlocked && !estimate.locked && !d_corrections.is_bypassed(at, d_report.ap);
    d_symbols = slot_symbols(d_ofdm, at.periods());
    d_samples.resize(std::size_t(d_ofdm.end_of(d_symbols.uplink.back())) * d_plan->antennas);
    d_report.slot = at.slot();
    d_report.sounded.frequency = estimate.frequency;
    d_report.chains = d_chains.take_responses();
    return true;
}

bool uplink_reader::demodulate(const ofdm_symbol& symbol, gr_complex* elements)
{
    bool erased = false;
    for (int n = 0; n < d_plan->antennas; ++n, elements += d_ofdm.subcarriers) {
        d_transform.demodulate(symbol, &d_samples[n], elements, d_plan->antennas);
        erased |= d_bursts[n].erases(d_transform, elements, d_ofdm.subcarriers);
    }
    return erased;
}

void uplink_reader::report_sounding()
{
    d_heard.assign(static_cast<int>(d_symbols.srs.size()), d_plan->antennas, d_ofdm.subcarriers);
    for (int row = 0; !d_muted && row < d_heard.rows(); ++row)
        demodulate(d_symbols.srs[row], d_heard(row, 0));
    d_ranger->estimate(d_report.slot, d_symbols.srs, d_heard, d_report.sounded);
    d_report.grid.clear();
    d_owner.message_port_pub(names().estimates, encode(d_report, d_estimate_writer));
    d_report.chains.clear();
}

void uplink_reader::report_uplink()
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
    d_owner.message_port_pub(grid_names().uplink, encode(d_report, d_uplink_writer));
}

} // namespace gr::tddcal
