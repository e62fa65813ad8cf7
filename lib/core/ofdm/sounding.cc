// SPDX-License-Identifier: GPL-3.0-or-later
#include "sounding.h"

#include "core/angles.h"

#include <Eigen/Core>

namespace gr::tddcal {

double energy(const gr_complex* values, std::size_t count)
{
    return Eigen::VectorXf::Map(reinterpret_cast<const float*>(values), 2 * count).squaredNorm();
}

fit_quality
apply_fit(const delay_fit& fit, const gr_complex* tones, gr_complex* response, int subcarriers)
{
    const int rank = static_cast<int>(fit.synthesis.size()) / subcarriers;
    const int count = static_cast<int>(fit.analysis.size()) / rank;
    thread_local std::vector<gr_complex> modes;
    modes.resize(rank);
    kernels::transform(modes.data(), fit.analysis.data(), tones, count, rank, 1);
    kernels::transform(response, fit.synthesis.data(), modes.data(), rank, subcarriers, 1);

    constexpr double rounding = 1e-6;
    const double all = energy(tones, count);
    return { std::max(all - energy(modes.data(), rank), all * rounding) / (count - rank),
             static_cast<double>(rank) / count };
}

void write_srs(const ofdm_plan& ofdm, int ue, gr_complex* elements)
{
    const int comb = ue % ofdm.combs();
    for (std::size_t i = 0; i < ofdm.soundings[comb].size(); ++i)
        elements[comb + i * ofdm.combs()] = ofdm.soundings[comb][i];
}

void delay_response(const ofdm_plan& ofdm, int ue, double samples, gr_complex* response)
{
    const double step = -two_pi * samples / ofdm.fft_size;
    std::vector<gr_complex> ramp(ofdm.subcarriers);
    kernels::phase_ramp(ramp.data(), -step * (ue % ofdm.combs()), step, ofdm.subcarriers);
    kernels::scale_items(response, response, ramp.data(), 1, ofdm.subcarriers);
}

fit_quality fit_srs(
    const ofdm_plan& ofdm, int ue, const gr_complex* elements, double shift, gr_complex* response)
{
    const int combs = ofdm.combs(), comb = ue % combs;
    if (shift != 0) {
        std::copy_n(elements, ofdm.subcarriers, response);
        delay_response(ofdm, ue, -shift, response);
        elements = response;
    }
    const std::vector<gr_complex>& sent = ofdm.soundings[comb];
    const float boost = std::norm(sent[0]);
    thread_local std::vector<gr_complex> tones;
    tones.resize(sent.size());
    for (std::size_t i = 0; i < sent.size(); ++i)
        tones[i] = elements[comb + i * combs] * std::conj(sent[i]) / boost;
    const fit_quality quality =
        apply_fit(ofdm.sounding_fits[comb], tones.data(), response, ofdm.subcarriers);
    if (shift != 0)
        delay_response(ofdm, ue, shift, response);
    return { quality.noise * boost, quality.share / boost };
}

void estimate_channels(const ofdm_plan& ofdm,
                       const std::vector<double>& shifts,
                       const band_matrix& heard,
                       sounded_channels& result)
{
    const int antennas = heard.columns(), ues = static_cast<int>(shifts.size());
    result.channel.resize(std::size_t(ues) * antennas * ofdm.subcarriers);
    result.noise = result.variance = 0;
    gr_complex* channel = result.channel.data();
    for (int ue = 0; ue < ues; ++ue) {
        for (int antenna = 0; antenna < antennas; ++antenna, channel += ofdm.subcarriers) {
            const fit_quality quality =
                fit_srs(ofdm, ue, heard(ue / ofdm.combs(), antenna), shifts[ue], channel);
            result.noise += quality.noise / (ues * antennas);
            result.variance += quality.noise * quality.share / (ues * antennas);
        }
    }
    if (!std::isnormal(static_cast<float>(result.variance))) {
        std::fill(result.channel.begin(), result.channel.end(), 0);
        result.noise = result.variance = 0;
    }
}

} // namespace gr::tddcal
