// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/ue_receiver.h>

#include "core/angles.h"
#include "core/kernels.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"

#include <array>

namespace gr::tddcal {
namespace {

//! One UE's frequency offset, from the demodulation pilots of many slots.
class offset_estimator
{
public:
    double update(const std::vector<gr_complex>& tone)
    {
        const int count = static_cast<int>(tone.size());
        const std::array<int, 2> lags{ 1, 2 * count / 3 };
        double frequency = 0;
        for (int stage = 0; stage < 2 && count > 1; ++stage) {
            std::complex<double> sum = 0;
            for (int i = lags[stage]; i < count; ++i)
                sum += tone[i] * std::conj(tone[i - lags[stage]]);
            if (std::isfinite(std::norm(sum)))
                d_sums[stage] = d_sums[stage] * (1 - 1 / memory) + sum;
            frequency += wrap(std::arg(d_sums[stage]) - frequency * lags[stage]) / lags[stage];
        }
        return frequency;
    }

private:
    static constexpr double memory = 100; // slots
    std::array<std::complex<double>, 2> d_sums{};
};

class ue_receiver_impl : public ue_receiver
{
public:
    ue_receiver_impl(const plan::sptr& plan, bool tags)
        : ue_receiver("ue_receiver", plan, vectors(plan->ues), vectors(plan->ues)), d_tags(tags),
          d_slot(plan->slot_samples * plan->ues), d_phasors(plan->slot_samples)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int& required) override { required[0] = d_sent == d_data.size(); }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const int ues = d_plan->ues;
        slot_cursor& at = position();
        int consumed = 0, produced = 0;
        while (produced < noutput_items && (d_sent < d_data.size() || consumed < ninput_items[0])) {
            if (d_sent < d_data.size()) {
                const int count = std::min(noutput_items - produced,
                                           static_cast<int>(d_data.size() - d_sent) / ues);
                if (d_tags && d_sent == 0)
                    add_item_tag(0, nitems_written(0) + produced, names().tdd_slot,
                                 pmt::from_uint64(at.slot() - 1));
                std::copy_n(&d_data[d_sent], count * ues, out + produced * ues);
                d_sent += count * ues;
                produced += count;
                continue;
            }
            // Data may come before the pilot, so a slot is demodulated only when it is whole.
            const int count = std::min(ninput_items[0] - consumed, at.left_in_slot());
            std::copy_n(in + consumed * ues, count * ues, &d_slot[at.sample() * ues]);
            if (count == at.left_in_slot())
                demodulate(at.plan(), at.periods());
            consumed += count;
            at.advance(count);
        }
        consume_each(consumed);
        return produced;
    }

private:
    void reset() override
    {
        d_data.clear();
        d_sent = 0;
        d_offsets.assign(d_plan->ues, {});
    }

    //! The pilot's RMS, which holds also where a path's delay spoils its correlation.
    double tone_level() const
    {
        double energy = 0;
        for (const gr_complex sample : d_tone)
            energy += std::norm(sample);
        return std::sqrt(energy / static_cast<double>(d_tone.size()));
    }

    void demodulate(const plan& now, const slot_plan& slot)
    {
        const period& demod = slot.demod_pilot();
        const period span = serving_span(slot.network);
        d_data.resize(samples_of(slot.network, period_kind::downlink) * now.ues);
        d_sent = 0;
        d_tone.resize(demod.length);
        for (int ue = 0; ue < now.ues; ++ue) {
            for (int i = 0; i < demod.length; ++i)
                d_tone[i] =
                    d_slot[(demod.start + i) * now.ues + ue] * std::conj(now.demod_sequence[i]);
            kernels::phase_ramp(d_phasors.data(), 0,
                                d_carriers_differ ? -d_offsets[ue].update(d_tone) : 0, span.length);
            gr_complex pilot = 0;
            for (int i = 0; i < demod.length; ++i)
                pilot += d_tone[i] * d_phasors[demod.start - span.start + i];
            const float magnitude = std::abs(pilot);
            // The gain of joint beams changes with the channels, and with the APs that are left
            // out.
            const double amplitude = now.joint         ? magnitude / demod.length
                                     : now.gains_known ? now.downlink_amplitude[ue]
                                                       : tone_level();
            const gr_complex gain =
                std::isnormal(magnitude)
                    ? std::conj(pilot) / static_cast<float>(magnitude * amplitude)
                    : 0;

            gr_complex* data = &d_data[ue];
            for (const period& each : slot.network) {
                for (int i = each.start; each.kind == period_kind::downlink && i < each.end();
                     ++i, data += now.ues)
                    *data = d_slot[i * now.ues + ue] * d_phasors[i - span.start] * gain;
            }
        }
    }

    const bool d_tags;
    std::vector<gr_complex> d_slot, d_phasors, d_tone, d_data;
    std::size_t d_sent = 0;
    const bool d_carriers_differ = d_plan->network.oscillators[0].offset_spread > 0;
    std::vector<offset_estimator> d_offsets;
};

} // namespace

ue_receiver::sptr ue_receiver::make(plan::sptr plan, bool tags)
{
    return gnuradio::make_block_sptr<ue_receiver_impl>(required(plan), tags);
}

} // namespace gr::tddcal
