// SPDX-License-Identifier: GPL-3.0-or-later
#include "beams.h"

#include "kernels.h"
#include "ofdm/joint_weights.h"

#include <Eigen/Cholesky>

namespace gr::tddcal {
namespace {

using rows = Eigen::Matrix<gr_complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

//! Turns conjugate beams of unit norm into beams that each reach one of those UEs with gain 1.
void null_interference(Eigen::Map<rows>& beams)
{
    const int ues = static_cast<int>(beams.rows()), antennas = static_cast<int>(beams.cols());
    const rows conjugate = beams, channels = beams.conjugate();
    rows gram = rows::Zero(ues, ues);
    for (int ue = 0; ue < ues; ++ue) {
        kernels::add_transposed(&gram(ue, 0), channels.data(), &conjugate(ue, 0), ue + 1, antennas,
                                1);
        if (gram(ue, ue) == gr_complex(0))
            gram(ue, ue) = 1;
    }
    const Eigen::LLT<Eigen::MatrixXcd> factors(gram.cast<std::complex<double>>());
    if (factors.info() != Eigen::Success ||
        factors.matrixLLT().diagonal().real().minCoeff() < 2e-3) {
        beams.setZero();
        return;
    }
    const rows inverse = factors.solve(Eigen::MatrixXcd::Identity(ues, ues)).cast<gr_complex>();
    kernels::transform(beams.data(), conjugate.data(), inverse.data(), ues, antennas, ues);
}

} // namespace

void downlink_beams(
    const plan& plan, int ap, bool unit_beams, const gr_complex* estimates, gr_complex* weights)
{
    const Eigen::Map<const rows> channels(estimates, plan.ues, plan.antennas);
    Eigen::Map<rows> beams(weights, plan.ues, plan.antennas);
    const Eigen::VectorXf norms = channels.rowwise().norm();
    const auto usable = [&](int ue) { return std::isnormal(norms[ue]); };
    for (int ue = 0; ue < plan.ues; ++ue)
        beams.row(ue) = channels.row(ue).conjugate() * (usable(ue) ? 1 / norms[ue] : 0);
    if (plan.zero_forcing)
        null_interference(beams);

    for (int ue = 0; ue < plan.ues; ++ue) {
        const double snr = plan.uplink_pilot_snr(ap, ue);
        const double power = plan.uplink_gain[ap][ue] * snr / (snr + 1); // of an estimate: gamma
        double scale = norms[ue] / std::sqrt(plan.antennas * power);
        if (unit_beams)
            scale = 1 / beams.row(ue).norm();
        else if (plan.zero_forcing)
            scale = std::sqrt((plan.antennas - plan.ues) * power) / norms[ue];
        const auto gain = static_cast<float>(scale * std::sqrt(plan.power_share[ap][ue]));
        beams.row(ue) *= std::isfinite(gain) ? gain : 0;
        beams.row(ue).array() *=
            Eigen::RowVectorXcf::Map(plan.tx_compensation[ap].data(), plan.antennas).array();
    }
}

std::vector<gr_complex>
joint_downlink_beams(const plan& plan, const std::vector<joint_member>& members, bool any_gain)
{
    const int count = static_cast<int>(members.size()), antennas = plan.antennas;
    std::vector<gr_complex> weights(std::size_t(count) * plan.ues * antennas);
    if (members.empty())
        return weights;

    band_matrix channels(plan.ues, count * antennas, 1);
    double error = 0;
    for (int ue = 0; ue < plan.ues; ++ue) {
        double planned = 0, all = 0;
        for (int ap = 0; ap < plan.aps(); ++ap)
            all += antennas * plan.uplink_gain[ap][ue];
        const double to_downlink = square(plan.downlink_amplitude[ue]) / all;
        Eigen::Map<Eigen::VectorXcf> row(channels(ue, 0), count * antennas);
        for (int i = 0; i < count; ++i) {
            const int ap = members[i].ap;
            const double gain = plan.uplink_gain[ap][ue] * to_downlink;
            for (int n = 0; n < antennas; ++n)
                row[i * antennas + n] =
                    members[i].estimates[ue * antennas + n] / plan.tx_compensation[ap][n];
            planned += antennas * gain;
            error += gain *
                     (1 / (plan.uplink_pilot_snr(ap, ue) + 1) +
                      std::min(members[i].phase_variance / 2, worst_phase_variance)) /
                     (count * plan.ues);
        }
        const auto scale =
            static_cast<float>(std::sqrt(any_gain ? planned / row.squaredNorm() : to_downlink));
        row *= std::isfinite(scale) ? scale : 0;
    }

    // Channels may be new in each slot, and every AP must find the same beams, so nothing is kept.
    constexpr int rounds = 4;
    std::vector<int> serving;
    for (const joint_member& each : members)
        serving.push_back(each.ap);
    const std::vector<double> errors(channels.rows(), error);
    joint_beams joint(plan.aps(), antennas, plan.antenna_power);
    for (int round = 1; round < rounds; ++round)
        joint.update(channels, serving, errors, false);
    const band_matrix& beams = joint.update(channels, serving, errors, false);
    for (int i = 0; i < count; ++i) {
        for (int ue = 0; ue < plan.ues; ++ue)
            std::copy_n(beams(ue, i * antennas), antennas,
                        &weights[(i * plan.ues + ue) * antennas]);
    }
    return weights;
}

} // namespace gr::tddcal
