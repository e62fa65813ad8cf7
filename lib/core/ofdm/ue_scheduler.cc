// SPDX-License-Identifier: GPL-3.0-or-later
#include "ue_scheduler.h"

#include "core/decibels.h"

#include <Eigen/Core>

#include <optional>

namespace gr::tddcal {
namespace {

constexpr int probed_subcarriers = 16;
constexpr double coding_gap = 3;    // the link's code needs about this much more than Shannon's
constexpr double ample_sinr = 1000; // for the fastest modulation
constexpr double least_mean_rate = 0.01, least_expected_sinr = 0.1;

//! The SINRs of a set of UEs that grows, from a few subcarriers.
class growing_set
{
public:
    growing_set(const std::vector<ue_scheduler::candidate>& all,
                const band_matrix& channels,
                double power,
                int beams,
                bool spare)
        : d_power(power), d_spare(spare), d_usable(all.size()), d_noises(all.size())
    {
        const int rows = channels.rows(), columns = channels.columns();
        Eigen::MatrixXcd matrix(rows, columns);
        Eigen::ArrayXXd gains = Eigen::ArrayXXd::Constant(rows, columns, 1e-20);
        for (int k = 0; k < rows; ++k)
            d_noises[k] = 1 + all[k].error * power;
        d_loadings = d_noises * beams / power;
        for (int probe = 0; probe < probed_subcarriers; ++probe) {
            const int at = (2 * probe + 1) * channels.subcarriers() / (2 * probed_subcarriers);
            for (int index = 0; index < rows * columns; ++index)
                matrix(index / columns, index % columns) =
                    channels(index / columns, index % columns)[at];
            gains += matrix.array().abs2();
            Eigen::MatrixXcd gram = matrix.lazyProduct(matrix.adjoint());
            gram.diagonal().real() += d_loadings.matrix();
            d_probes.push_back({ gram, Eigen::MatrixXcd(0, rows), Eigen::ArrayXd() });
        }
        // An AP cannot lend its power to another, so a UE near one of them has less than all.
        d_usable = gains.sqrt().rowwise().sum().square() / gains.rowwise().sum() * power / columns;
    }

    const std::vector<int>& rows() const { return d_rows; }

    //! Of the members and then of one more: the SINRs of flat channels of the same capacity.
    Eigen::ArrayXd sinrs_with(int row) const
    {
        const int size = static_cast<int>(d_rows.size());
        Eigen::ArrayXd product = Eigen::ArrayXd::Ones(size + 1);
        for (const probe& each : d_probes) {
            const double left = each.left(row, row).real();
            for (int k = 0; k <= size; ++k) {
                const int own = k < size ? d_rows[k] : row;
                const double gain =
                    k < size ? 1 / (each.inverse[k] + std::norm(each.along(k, row)) / left) : left;
                const double sinr = (gain - d_loadings[own]) * share(own, size + 1) / d_noises[own];
                product[k] *= 1 + std::fmin(std::fmax(sinr, 0), 1e10);
            }
        }
        return product.pow(1.0 / probed_subcarriers) - 1;
    }

    //! The power of a member's beam, among so many.
    double share(int row, int members) const
    {
        return std::min(d_power / (members + d_spare), d_usable[row]);
    }

    void add(int row)
    {
        const auto size = static_cast<Eigen::Index>(d_rows.size());
        for (probe& each : d_probes) {
            const double left = each.left(row, row).real();
            const Eigen::RowVectorXcd part = each.left.row(row) / left;
            const Eigen::VectorXcd along = each.along.col(row), column = each.left.col(row);
            each.inverse += along.array().abs2() / left;
            each.inverse.conservativeResize(size + 1);
            each.inverse[size] = 1 / left;
            each.along -= along.lazyProduct(part);
            each.along.conservativeResize(size + 1, Eigen::NoChange);
            each.along.row(size) = part;
            each.left -= column.lazyProduct(part);
        }
        d_rows.push_back(row);
    }

private:
    //! For the loaded Gram matrix G of all candidates, and its block A of the members.
    struct probe {
        Eigen::MatrixXcd left;  //!< the Schur complement of A in G
        Eigen::MatrixXcd along; //!< the inverse of A, times the members' rows of G
        Eigen::ArrayXd inverse; //!< the diagonal of that inverse
    };

    const double d_power;
    const bool d_spare;
    Eigen::ArrayXd d_usable, d_noises, d_loadings;
    std::vector<probe> d_probes;
    std::vector<int> d_rows;
};

double rate_at(double sinr) { return std::log2(1 + std::min(sinr, ample_sinr) / coding_gap); }

float in_db(double sinr)
{
    return static_cast<float>(decibels(std::max(sinr, least_expected_sinr)));
}

} // namespace

ue_scheduler::ue_scheduler(int ues, int longest_wait)
    : d_longest_wait(longest_wait), d_rates(ues, 0), d_waited(ues, longest_wait)
{
}

std::vector<ue_scheduler::grant> ue_scheduler::choose(const std::vector<candidate>& candidates,
                                                      const band_matrix& channels,
                                                      double power,
                                                      bool spare)
{
    for (int& waited : d_waited)
        waited = std::min(waited + 1, 4 * d_longest_wait);
    if (candidates.empty())
        return {};
    const int count = static_cast<int>(candidates.size()), room = channels.columns() - spare;
    const bool all_idle = std::all_of(candidates.begin(), candidates.end(),
                                      [](candidate each) { return each.wants == demand::idle; });
    std::vector<int> open; // the rows that want a grant
    std::vector<bool> competes(d_rates.size());
    double usual = 0;
    for (int row = 0; row < count; ++row) {
        if (all_idle || candidates[row].wants != demand::idle) {
            open.push_back(row);
            competes[candidates[row].ue] = true;
            usual += (d_rates[candidates[row].ue] - usual) / static_cast<double>(open.size());
        }
    }
    for (std::size_t ue = 0; ue < d_rates.size(); ++ue) // nobody saves up while away
        d_rates[ue] = competes[ue] ? d_rates[ue] : usual;

    const int beams = std::clamp(static_cast<int>(open.size()), 1, std::max(room, 1));
    growing_set set(candidates, channels, power, beams, spare);
    Eigen::ArrayXd sinrs;
    const auto has_room = [&] { return static_cast<int>(set.rows().size()) < room; };
    const auto add = [&](int row) {
        sinrs = set.sinrs_with(row);
        set.add(row);
        open.erase(std::remove(open.begin(), open.end(), row), open.end());
        d_waited[candidates[row].ue] = 0;
    };
    const auto worth = [&](const Eigen::ArrayXd& with, int last) {
        double sum = 0;
        for (int k = 0; k < with.size(); ++k) {
            const int row = k + 1 < with.size() ? set.rows()[k] : last;
            sum += rate_at(with[k]) / std::max(d_rates[candidates[row].ue], least_mean_rate);
        }
        return sum;
    };

    int slowest = 0;
    for (int row = 0; row < count; ++row) {
        if (candidates[row].wants == demand::always)
            add(row);
        if (d_waited[candidates[row].ue] > d_waited[candidates[slowest].ue])
            slowest = row;
    }
    if (has_room() && d_waited[candidates[slowest].ue] >= d_longest_wait)
        add(slowest);
    while (has_room()) {
        double most = set.rows().empty() ? 0 : worth(sinrs, set.rows().back());
        std::optional<int> best;
        for (const int row : open) {
            if (const double found = worth(set.sinrs_with(row), row); found > most) {
                most = found;
                best = row;
            }
        }
        if (!best)
            break;
        add(*best);
    }

    for (double& rate : d_rates)
        rate *= 1 - 1.0 / d_longest_wait;
    std::vector<grant> grants;
    for (int k = 0; k < sinrs.size(); ++k) {
        const int row = set.rows()[k], ue = candidates[row].ue;
        d_rates[ue] += rate_at(sinrs[k]) / d_longest_wait;
        const double share = set.share(row, static_cast<int>(sinrs.size()));
        grants.push_back({ ue, in_db(sinrs[k]), in_db(sinrs[k] / share) });
    }
    return grants;
}

} // namespace gr::tddcal
