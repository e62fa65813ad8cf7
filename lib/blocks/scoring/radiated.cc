// SPDX-License-Identifier: GPL-3.0-or-later
#include "radiated.h"

#include "core/kernels.h"
#include <algorithm>

namespace gr::tddcal {

pmt::pmt_t radiated_slot::encode() const
{
    std::vector<double> all = rotations;
    all.insert(all.end(), send_times.begin(), send_times.end());
    all.insert(all.end(), pilot_times.begin(), pilot_times.end());
    return pmt::init_f64vector(all.size(), all);
}

bool radiated_slot::decode(const pmt::pmt_t& value)
{
    std::size_t size = 0;
    const double* next = pmt::is_f64vector(value) ? pmt::f64vector_elements(value, size) : nullptr;
    if (size != 3 * rotations.size())
        return false;
    for (auto* column : { &rotations, &send_times, &pilot_times }) {
        column->assign(next, next + size / 3);
        next += size / 3;
    }
    return true;
}

rotation_meter::rotation_meter(const plan& plan, int ap)
    : d_ap(ap), d_kept_slots(plan.latency + 1), d_size(plan.ues * plan.antennas),
      d_pilots(std::size_t(d_kept_slots) * d_size)
{
}

gr_complex* rotation_meter::pilots_of(std::int64_t slot)
{
    return &d_pilots[(slot + d_kept_slots) % d_kept_slots * d_size];
}

void rotation_meter::hear(const slot_cursor& at, const gr_complex* in, int items)
{
    const plan& now = at.plan();
    gr_complex* sums = pilots_of(at.slot());
    if (at.sample() == 0)
        std::fill_n(sums, d_size, 0);
    const int repeats = now.uplink_pilot_repeats,
              end = std::min(at.sample() + items, now.ues * repeats);
    for (int sample = at.sample(); sample < end; ++sample, in += now.antennas) {
        gr_complex* sum = sums + sample / repeats * now.antennas;
        const gr_complex weight = std::conj(now.uplink_symbol(sample % repeats));
        for (int n = 0; n < now.antennas; ++n)
            sum[n] += weight * in[n];
    }
}

double rotation_meter::rotation(const slot_cursor& at, const gr_complex* sent)
{
    const plan& now = at.plan();
    if (now.ofdm || now.joint) // only all APs' beams together are in phase
        return std::nan("");
    thread_local std::vector<gr_complex> beam, gains;
    beam.resize(now.antennas);
    for (int n = 0; n < now.antennas; ++n)
        beam[n] = sent[n] / (now.tx_compensation[d_ap][n] * now.demod_sequence[0]);
    gains.assign(now.ues, 0);
    kernels::add_transposed(gains.data(), pilots_of(now.estimate_slot(at.slot())), beam.data(),
                            now.ues, now.antennas, 1);

    // Weighed as conjugate beams weigh them, the UEs' gains sum to a real number under those too.
    std::complex<double> sum = 0;
    for (int ue = 0; ue < now.ues; ++ue) {
        const gr_complex* pilot = pilots_of(now.estimate_slot(at.slot())) + ue * now.antennas;
        double power = now.gains_known ? now.uplink_pilot_snr(d_ap, ue) + 1 : 0;
        for (int n = 0; !now.gains_known && n < now.antennas; ++n)
            power += std::norm(pilot[n]); // such beams have unit norm
        sum += std::complex<double>(gains[ue]) * std::sqrt(now.power_share[d_ap][ue] / power);
    }
    return std::isnormal(std::norm(sum)) ? std::arg(sum) : std::nan("");
}

} // namespace gr::tddcal
