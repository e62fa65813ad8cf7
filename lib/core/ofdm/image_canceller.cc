// SPDX-License-Identifier: GPL-3.0-or-later
#include "image_canceller.h"

#include <Eigen/Core>

namespace gr::tddcal {
namespace {

constexpr int image_slots_at_first = 16, image_slots_between = 8; // an image changes slowly
constexpr double image_memory = 8; // of the slots that are looked at; an AD9361 keeps retracking
constexpr double harmless_image = 5e-5; // in power: -43 dB
constexpr double sure_image = 16;       // its power, over the variance of its estimate

} // namespace

image_canceller::image_canceller(const plan& plan, int ue)
    : d_ofdm(plan.ofdm), d_ue(ue), d_transform(*d_ofdm), d_heard(d_ofdm->subcarriers),
      d_mirrored(d_ofdm->subcarriers)
{
}

const gr_complex* image_canceller::clean(const gr_complex* in, int items)
{
    if (d_image == gr_complex(0))
        return in;
    d_samples.resize(items);
    const auto heard = Eigen::ArrayXcf::Map(in, items);
    Eigen::ArrayXcf::Map(d_samples.data(), items) = heard - d_image * heard.conjugate();
    return d_samples.data();
}

void image_canceller::learn(const slot_symbols& symbols, const gr_complex* slot, double frequency)
{
    if (++d_slots > image_slots_at_first && d_slots % image_slots_between != 0)
        return;
    const int band = d_ofdm->subcarriers, inner = band - 2;
    d_evidence *= 1 - 1 / image_memory;
    d_precision *= 1 - 1 / image_memory;
    d_transform.set_rotation(0, -frequency);
    d_samples.resize(d_ofdm->end_of(symbols.dmrs.back()));
    const gr_complex* sequence = d_ofdm->demod_pilots[d_ue].data();
    for (const ofdm_symbol& symbol : symbols.dmrs) {
        for (int i = symbol.start; i < d_ofdm->end_of(symbol); ++i)
            d_samples[i] = std::conj(slot[i]);
        d_transform.demodulate(symbol, slot, d_heard.data());
        d_transform.demodulate(symbol, d_samples.data(), d_mirrored.data());
        const auto roughness = [&](const gr_complex* elements) -> Eigen::VectorXcf {
            const Eigen::ArrayXcf gains = Eigen::ArrayXcf::Map(elements, band) *
                                          Eigen::ArrayXcf::Map(sequence, band).conjugate();
            return gains.head(inner) - 2 * gains.segment(1, inner) + gains.tail(inner);
        };
        const Eigen::VectorXcf heard = roughness(d_heard.data()),
                               mirrored = roughness(d_mirrored.data());
        sequence += band;

        // Neighbouring differences share their noise, so half of them count.
        const double weight = inner / 2.0 / heard.squaredNorm();
        if (!std::isnormal(weight * mirrored.squaredNorm()))
            continue;
        d_evidence += weight * std::complex<double>(mirrored.dot(heard));
        d_precision += weight * mirrored.squaredNorm();
    }
    const std::complex<double> image = d_evidence / d_precision;
    const double power = std::norm(image);
    d_image = power > harmless_image && power * d_precision > sure_image ? gr_complex(image) : 0;
}

} // namespace gr::tddcal
