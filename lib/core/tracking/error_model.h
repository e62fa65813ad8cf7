// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link_graph.h"

namespace gr::tddcal {

//! The predicted variance of the difference between two APs' errors.
class error_model
{
public:
    explicit error_model(int aps) : own(aps) {}
    virtual ~error_model() = default;

    //! For two different APs.
    double between(int a, int b) const { return linked(a, b) + own[a] + own[b]; }

    //! For each AP, the mean of between() over the other APs that are marked with 1.
    void against(const std::vector<double>& members, std::vector<double>& means);

    //! The part of each AP's error that no other AP shares, such as drift since it was measured.
    std::vector<double> own;

private:
    virtual double linked(int a, int b) const = 0;
    virtual void
    sum_linked(const std::vector<double>& members, double count, std::vector<double>& sums) = 0;
};

//! Errors with a full covariance matrix.
class dense_errors : public error_model
{
public:
    using error_model::error_model;

    const double* covariance = nullptr; //!< APs x APs

private:
    double at(int a, int b) const { return covariance[a * own.size() + b]; }
    double linked(int a, int b) const override { return at(a, a) + at(b, b) - 2 * at(a, b); }
    void sum_linked(const std::vector<double>& members,
                    double count,
                    std::vector<double>& sums) override;
};

//! Errors that add up along the paths of the spanning tree.
class tree_errors : public error_model
{
public:
    explicit tree_errors(const link_graph& graph);

    std::vector<double> hop; //!< what the edge from each AP to its parent adds

private:
    double linked(int a, int b) const override;
    void sum_linked(const std::vector<double>& members,
                    double count,
                    std::vector<double>& sums) override;

    const link_graph& d_graph;
    std::vector<int> d_depth;
    std::vector<double> d_below;
};

} // namespace gr::tddcal
