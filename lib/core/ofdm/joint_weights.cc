// SPDX-License-Identifier: GPL-3.0-or-later
#include "joint_weights.h"

#include "core/parallel_for.h"

#include <Eigen/Core>

namespace gr::tddcal {
namespace {

constexpr float least_loading = 1e-5F; // against the matrix's diagonal, for floats to factor it
constexpr double least_price = 0.05;   // against the mean
constexpr float tiny = 1e-30F;
constexpr double golden_angle = 2.39996; // rad; its multiples spread evenly

auto entry(band_matrix& matrix, int row, int column)
{
    return Eigen::ArrayXcf::Map(matrix(row, column), matrix.subcarriers());
}

auto entry(const band_matrix& matrix, int row, int column)
{
    return Eigen::ArrayXcf::Map(matrix(row, column), matrix.subcarriers());
}

band_rows along_row(const band_matrix& matrix, int row, int first = 0)
{
    return { matrix(row, 0) + first, matrix.subcarriers() };
}

band_rows down_from(const band_matrix& matrix, int row, int column, int first = 0)
{
    return { matrix(row, column) + first, matrix.row_step() };
}

} // namespace

void regularized_inverse::solve(const band_matrix& channels,
                                const std::vector<float>& emphases,
                                const std::vector<double>& loadings,
                                band_matrix& weights)
{
    const int ues = channels.rows(), antennas = channels.columns(), band = channels.subcarriers();
    weights.resize(ues, antennas, band);
    d_factor.assign(ues, ues, band);
    d_pivots.resize(std::size_t(ues) * band);
    share_band(band, std::size_t(2) * ues * ues * antennas, [&](int first, int count) {
        solve_part(channels, emphases, loadings, weights, first, count);
    });
}

void regularized_inverse::solve_part(const band_matrix& channels,
                                     const std::vector<float>& emphases,
                                     const std::vector<double>& loadings,
                                     band_matrix& weights,
                                     int first,
                                     int count)
{
    const int ues = channels.rows(), antennas = channels.columns(), band = channels.subcarriers();
    const auto part = [=](auto& matrix, int row, int column) {
        return Eigen::ArrayXcf::Map(matrix(row, column) + first, count);
    };
    for (int k = 0; k < ues; ++k) {
        for (int m = 0; m < antennas; ++m)
            part(weights, k, m) = part(channels, k, m).conjugate() * emphases[m];
    }

    // Cholesky's factor of the conjugate of H D H' + L.
    const auto pivot = [&](int k) {
        return Eigen::ArrayXf::Map(&d_pivots[k * band + first], count);
    };
    for (int j = 0; j < ues; ++j) {
        for (int i = j; i < ues; ++i) {
            gr_complex* sum = d_factor(i, j) + first;
            add_products(sum, along_row(weights, i, first), along_row(channels, j, first), antennas,
                         count);
            if (i == j)
                pivot(j) = (part(d_factor, j, j).real() * least_loading)
                               .max(std::max(static_cast<float>(loadings[j]), tiny));
            add_products(sum, along_row(d_factor, i, first), along_row(d_factor, j, first), j,
                         count, -1, true);
            if (i == j)
                pivot(j) = (part(d_factor, j, j).real().max(0) + pivot(j)).sqrt().inverse();
            else
                part(d_factor, i, j) *= pivot(j);
        }
    }

    for (int m = 0; m < antennas; ++m) {
        for (int k = 0; k < ues; ++k) {
            add_products(weights(k, m) + first, down_from(weights, 0, m, first),
                         along_row(d_factor, k, first), k, count, -1);
            part(weights, k, m) *= pivot(k);
        }
        for (int k = ues - 1; k >= 0; --k) {
            if (k + 1 < ues)
                add_products(weights(k, m) + first, down_from(weights, k + 1, m, first),
                             down_from(d_factor, k + 1, k, first), ues - k - 1, count, -1, true);
            part(weights, k, m) *= pivot(k);
        }
    }
}

joint_beams::joint_beams(int aps, int antennas, double antenna_power)
    : d_antennas(antennas), d_antenna_power(antenna_power), d_prices(aps, 1)
{
}

const band_matrix& joint_beams::update(const band_matrix& channels,
                                       const std::vector<int>& serving,
                                       const std::vector<double>& errors,
                                       bool spare)
{
    const int ues = channels.rows();
    const double power = power_of(serving.size());
    d_emphases.clear();
    for (const int ap : serving)
        d_emphases.insert(d_emphases.end(), d_antennas, static_cast<float>(1 / d_prices[ap]));
    // The others spend little on a null towards a UE whose channel is hardly known.
    std::vector<double> loadings;
    for (const double error : errors)
        loadings.push_back(ues * (1 / power + error));
    d_inverse.solve(channels, d_emphases, loadings, d_beams);
    if (spare)
        add_spare_beam(channels);
    share_power(serving);
    return d_beams;
}

//! It leaves all antennas with the same power, less what the UEs would hear of that.
void joint_beams::add_spare_beam(const band_matrix& channels)
{
    const int ues = channels.rows(), antennas = channels.columns(), band = channels.subcarriers();
    d_beams.resize(ues + 1, antennas, band);
    band_matrix heard(ues, 1, band);
    const auto weight = [&](int m) {
        return gr_complex(std::polar(1.0, golden_angle * d_aim * m));
    };
    for (int k = 0; k < ues; ++k) {
        for (int m = 0; m < antennas; ++m)
            entry(heard, k, 0) += entry(channels, k, m) * weight(m);
    }
    for (int m = 0; m < antennas; ++m) {
        entry(d_beams, ues, m) = weight(m);
        if (ues > 0)
            add_products(d_beams(ues, m), down_from(d_beams, 0, m), down_from(heard, 0, 0), ues,
                         band, -1);
    }
}

//! Each beam may spend the same on each subcarrier, which is best where the SINRs are high.
void joint_beams::share_power(const std::vector<int>& serving)
{
    const int antennas = d_beams.columns(), band = d_beams.subcarriers();
    Eigen::ArrayXXd by_beam(antennas, d_beams.rows());
    parallel_for(d_beams.rows(), std::size_t(6) * antennas * band, [&](int k) {
        Eigen::ArrayXf cost = Eigen::ArrayXf::Constant(band, tiny);
        for (int m = 0; m < antennas; ++m)
            cost += entry(d_beams, k, m).abs2() / d_emphases[m];
        cost = cost.sqrt().inverse();
        for (int m = 0; m < antennas; ++m)
            by_beam(m, k) = (entry(d_beams, k, m) *= cost).abs2().mean();
    });
    const Eigen::ArrayXd powers = by_beam.rowwise().sum();

    Eigen::ArrayXd loads(serving.size());
    for (Eigen::Index i = 0; i < loads.size(); ++i) {
        const auto own = powers.segment(i * d_antennas, d_antennas);
        loads[i] = std::max(own.sum(), own.maxCoeff() / d_antenna_power);
    }
    if (!std::isnormal(loads.sum()))
        return d_beams.assign(d_beams.rows(), antennas, band);
    Eigen::ArrayXcf::Map(d_beams(0, 0), d_beams.rows() * d_beams.row_step()) *=
        static_cast<float>(1 / std::sqrt(loads.maxCoeff()));

    // A load falls at most as the square of its price, so this step never overshoots.
    Eigen::ArrayXd prices = loads.sqrt();
    for (std::size_t i = 0; i < serving.size(); ++i)
        prices[i] *= d_prices[serving[i]];
    for (std::size_t i = 0; i < serving.size(); ++i)
        d_prices[serving[i]] = std::max(prices[i] / prices.mean(), least_price);
}

void joint_combiners(regularized_inverse& inverse,
                     const band_matrix& channels,
                     const std::vector<float>& noise,
                     band_matrix& weights,
                     std::vector<float>& sinr)
{
    std::vector<float> emphases;
    for (const float power : noise)
        emphases.push_back(1 / power);
    inverse.solve(channels, emphases, std::vector<double>(channels.rows(), 1), weights);
    const int antennas = channels.columns(), band = channels.subcarriers();
    sinr.resize(std::size_t(channels.rows()) * band);
    parallel_for(channels.rows(), std::size_t(4) * antennas * band, [&](int k) {
        Eigen::ArrayXcf gain = Eigen::ArrayXcf::Zero(band);
        add_products(gain.data(), along_row(weights, k), along_row(channels, k), antennas, band);
        const Eigen::ArrayXf scale = gain.real().max(1e-6F).inverse();
        Eigen::ArrayXf::Map(&sinr[k * band], band) = (scale - 1).max(1e-6F).inverse();
        for (int m = 0; m < antennas; ++m)
            entry(weights, k, m) *= scale;
    });
}

} // namespace gr::tddcal
