// SPDX-License-Identifier: GPL-3.0-or-later
#include "ripple_learner.h"

#include "core/pilots/periodic_pilot.h"

#include <Eigen/SparseCholesky>

#include <utility>

namespace gr::tddcal {
namespace {

using complex = std::complex<double>;

constexpr int terms = 7;
constexpr double gain_spread = 0.3, ripple_spread = 0.03; // expected of a term, in nepers
constexpr double antenna_spread = 0.02; // of an antenna's flat term, about its AP's
constexpr double memory = 300;       // of a link's measurements, over which its paths should change
constexpr double least_snr = 4;      // of a tone that is used
constexpr double model_error = 0.01; // of a tone, however strong
constexpr double least_agreement =
    0.95; // of a link's two ends; less, and the clocks are not aligned

//! Legendre's polynomials, each of power 1 over x from -1 to 1.
Eigen::Matrix<double, 1, terms> polynomials(double x)
{
    Eigen::Matrix<double, 1, terms> values;
    double present = 1, before = 0;
    x = std::clamp(x, -1.0, 1.0);
    for (int order = 0; order < terms; ++order) {
        values[order] = std::sqrt(2 * order + 1) * present;
        before =
            std::exchange(present, ((2 * order + 1) * x * present - order * before) / (order + 1));
    }
    return values;
}

std::vector<double> pilot_tones(const plan& plan)
{
    const auto form = periodic_pilot::of(plan);
    return form ? form->tones().frequencies() : std::vector<double>();
}

} // namespace

ripple_learner::ripple_learner(const plan& plan)
    : d_antennas(plan.antennas), d_frame_slots(plan.network.frame_slots),
      d_tones(pilot_tones(plan)), d_ratios(plan.aps(), plan.antennas, plan.ofdm->subcarriers)
{
    for (double& tone : d_tones)
        tone *= plan.ofdm->fft_size / (pi * plan.ofdm->subcarriers);
    std::fill_n(d_ratios(0, 0), plan.aps() * d_ratios.row_step(), 1);
}

void ripple_learner::add(int rx, const chain_responses& heard)
{
    link& each = d_links[std::minmax(heard.tx, rx)];
    const bool end = rx > heard.tx;
    each.ends[end] = heard;
    if (each.ends[!end] && d_slot - each.heard_in < d_frame_slots) {
        pair(each);
        each.ends[end].reset();
        d_has_news = true;
    }
    each.ends[!end].reset();
    each.heard_in = d_slot;
}

void ripple_learner::pair(link& each) const
{
    const auto count = static_cast<Eigen::Index>(d_tones.size());
    const auto heard_at = [&](int end) -> Eigen::ArrayXXcd {
        return Eigen::ArrayXXcf::Map(each.ends[end]->tones.data(), count, d_antennas)
            .cast<complex>();
    };
    const Eigen::ArrayXXcd parts[] = { heard_at(0), heard_at(1) };
    const Eigen::ArrayXcd sums[] = { parts[0].rowwise().sum(), parts[1].rowwise().sum() };

    // The line through the phases, which the tracker has taken out.
    const Eigen::ArrayXcd products = sums[1] * sums[0].conjugate();
    const Eigen::ArrayXd strengths = products.abs();
    const complex mean = products.sum();
    if (!(std::abs(mean) > least_agreement * strengths.sum()))
        return;
    Eigen::ArrayXd from_centre = Eigen::ArrayXd::Map(d_tones.data(), count);
    from_centre -= (strengths * from_centre).sum() / strengths.sum();
    const double slope = ((products * std::conj(mean)).imag() * from_centre).sum() /
                         std::abs(mean) / (strengths * from_centre.square()).sum();
    if (!std::isfinite(slope))
        return;

    const int size = 2 * d_antennas * terms;
    Eigen::MatrixXcd rows = Eigen::MatrixXcd::Zero(count, size);
    Eigen::VectorXcd found = Eigen::VectorXcd::Zero(count);
    for (Eigen::Index tone = 0; tone < count; ++tone) {
        const double variance = each.ends[0]->noise / std::norm(sums[0][tone]) +
                                each.ends[1]->noise / std::norm(sums[1][tone]);
        if (!(variance * least_snr < 1) || std::abs(d_tones[tone]) > 1.001)
            continue;
        const double weight = 1 / std::sqrt(variance + square(model_error));
        const complex line = std::polar(1.0, std::arg(mean) + slope * from_centre[tone]);
        found[tone] = weight * std::log(sums[1][tone] / sums[0][tone] / line);
        const auto values = polynomials(d_tones[tone]);
        for (int chain = 0; chain < 2 * d_antennas; ++chain) {
            const int end = chain / d_antennas;
            const complex share = parts[end](tone, chain % d_antennas) / sums[end][tone];
            rows.block<1, terms>(tone, chain * terms) = values * (end ? -weight : weight) * share;
        }
    }
    each.precision.resize(size * size);
    each.evidence.resize(size);
    auto precision = Eigen::MatrixXcd::Map(each.precision.data(), size, size);
    auto evidence = Eigen::VectorXcd::Map(each.evidence.data(), size);
    precision = precision * (1 - 1 / memory) + rows.adjoint() * rows;
    evidence = evidence * (1 - 1 / memory) + rows.adjoint() * found;
}

void ripple_learner::close_slot()
{
    if (++d_slot % d_frame_slots == 0 && std::exchange(d_has_news, false))
        fit();
}

void ripple_learner::fit()
{
    const int of_an_ap = d_antennas * terms, size = d_ratios.rows() * of_an_ap;
    std::vector<Eigen::Triplet<complex>> entries;
    // The soundings have matched an AP's antennas, so their flat terms are nearly one.
    const double apart = 1 / square(antenna_spread),
                 together = apart / (d_antennas + square(antenna_spread / gain_spread));
    for (int i = 0; i < size; ++i) {
        entries.emplace_back(i, i, i % terms == 0 ? apart : 1 / square(ripple_spread));
        for (int other = i - i % of_an_ap; i % terms == 0 && other <= i; other += terms)
            entries.emplace_back(i, other, -together);
    }
    Eigen::VectorXcd evidence = Eigen::VectorXcd::Zero(size);
    for (const auto& [aps, each] : d_links) {
        const int count = static_cast<int>(each.evidence.size());
        const auto place = [&, aps = aps](int i) {
            return (i < of_an_ap ? aps.first : aps.second) * of_an_ap + i % of_an_ap;
        };
        for (int column = 0; column < count; ++column) {
            evidence[place(column)] += each.evidence[column];
            for (int row = column; row < count; ++row)
                entries.emplace_back(place(row), place(column),
                                     each.precision[column * count + row]);
        }
    }
    Eigen::SparseMatrix<complex> lower(size, size);
    lower.setFromTriplets(entries.begin(), entries.end());
    for (int i = 0; i < size; ++i)
        lower.coeffRef(i, i).imag(0);
    const Eigen::SimplicialLDLT<Eigen::SparseMatrix<complex>> factors(lower);
    const Eigen::VectorXcd fitted = factors.solve(evidence);
    if (factors.info() != Eigen::Success || !(fitted.array().abs() < 5).all())
        return;

    const int band = d_ratios.subcarriers();
    for (int i = 0; i < band; ++i) {
        const auto values = polynomials(2.0 * (i - band / 2) / band);
        for (int chain = 0; chain < size / terms; ++chain)
            d_ratios(chain / d_antennas, chain % d_antennas)[i] =
                std::exp(gr_complex((values * fitted.segment<terms>(chain * terms)).value()));
    }
}

} // namespace gr::tddcal
