// SPDX-License-Identifier: GPL-3.0-or-later
#include "beams.h"

#include "kernels.h"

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

} // namespace gr::tddcal
