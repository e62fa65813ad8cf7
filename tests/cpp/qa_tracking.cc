// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/tracking/oscillator_filter.h"
#include "core/tracking/route_chooser.h"
#include "core/tracking/timing_solver.h"
#include "simulated_links.h"

#include <Eigen/Eigenvalues>
#include <boost/test/unit_test.hpp>

using namespace gr::tddcal;

namespace {

const std::vector<edge> ring_with_tail{ { 0, 1 }, { 1, 2 }, { 0, 2 }, { 2, 3 } };
const oscillator_model free_running{ 4e-7, 4e-17, 0.02 };

void check_covariance(kalman_state& state)
{
    const Eigen::MatrixXd matrix =
        Eigen::MatrixXd::Map(state.covariances().data(), state.size(), state.size());
    // Frequencies and phases differ in scale by many orders, so each is judged against its own.
    const Eigen::VectorXd scale = (matrix.diagonal().array().abs() + 1e-30).rsqrt();
    const Eigen::MatrixXd correlation = scale.asDiagonal() * matrix * scale.asDiagonal();
    BOOST_CHECK_SMALL((correlation - correlation.transpose()).norm(), 1e-9);
    BOOST_CHECK_GT(Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(correlation).eigenvalues()[0],
                   -1e-9);
    BOOST_CHECK_LT(matrix.diagonal().maxCoeff(), 1);
}

void check_steady(int slots, int window)
{
    simulated_links links(4, ring_with_tail, free_running);
    oscillator_filter filter(links.network);
    links.run(filter, 501);
    const double at_start = links.run(filter, window).first;
    for (int tenth = 0; tenth < 10; ++tenth) {
        links.run(filter, slots / 10 / 16 * 16); // and so, as now, between two changes of reference
        check_covariance(filter.state());
    }
    const auto [at_end, predicted] = links.run(filter, window);
    BOOST_TEST_MESSAGE("RMS error " << std::sqrt(at_start) * 180 / pi << " degrees at the start, "
                                    << std::sqrt(at_end) * 180 / pi << " at the end");
    BOOST_CHECK_CLOSE(at_end, at_start, 10);
    BOOST_CHECK_CLOSE(at_end, predicted, 15);
}

} // namespace

BOOST_AUTO_TEST_CASE(the_covariance_stays_symmetric_and_positive) { check_steady(1600, 2000); }

BOOST_AUTO_TEST_CASE(ten_million_slots, *boost::unit_test::disabled())
{
    check_steady(10000000, 20000);

    simulated_links links(4, ring_with_tail, { 4e-7 });
    const auto filter = make_filter("edge", links.network);
    const auto at_start = links.run(*filter, 100000);
    links.run(*filter, 10000000);
    const auto at_end = links.run(*filter, 100000);
    BOOST_CHECK_CLOSE(at_end.first, at_start.first, 3);
    BOOST_CHECK_CLOSE(at_end.second, at_start.second, 1);
}

BOOST_AUTO_TEST_CASE(every_kind_of_oscillator_is_predicted_truthfully)
{
    for (const bool shared : { false, true }) {
        for (const double pull : { 0.0, 1e-3 }) {
            simulated_links links(4, ring_with_tail, { 4e-7, 4e-17, 0.02, pull, shared });
            oscillator_filter filter(links.network);
            links.run(filter, 300);
            const auto [error, predicted] = links.run(filter, 1200);
            BOOST_CHECK_CLOSE(error, predicted, 15);
        }
    }
}

BOOST_AUTO_TEST_CASE(adopted_frequencies_make_a_new_filter_precise_at_once)
{
    simulated_links links(4, ring_with_tail, free_running);
    links.network.link_doppler = 1e-4;
    oscillator_filter old(links.network);
    links.run(old, 200);
    const double settled = links.run(old, 1).second;
    const auto estimates = old.predict(links.next());

    simulated_links same = links;
    oscillator_filter adopting(links.network), fresh(links.network);
    adopting.adopt_frequencies(estimates);
    links.run(adopting, 14);
    same.run(fresh, 14);
    double errors[2] = {};
    for (const bool adopted : { false, true }) {
        const auto& found = (adopted ? adopting : fresh).predict(links.next());
        for (int ap = 1; ap < 4; ++ap)
            errors[adopted] +=
                square(found[ap].frequency - found[0].frequency -
                       links.oscillators[ap].frequency() + links.oscillators[0].frequency());
    }
    BOOST_CHECK_LT(errors[true], errors[false]);
    BOOST_CHECK_CLOSE(links.run(adopting, 1).second, settled, 10);
    BOOST_CHECK_THROW(adopting.adopt_frequencies(estimates), std::invalid_argument);
}

BOOST_AUTO_TEST_CASE(clusters_follow_a_large_tree_as_the_full_filter_does)
{
    std::vector<edge> tree;
    for (int ap = 1; ap < 66; ++ap)
        tree.emplace_back(ap < 20 ? 3 * (ap > 3) : ap - 2, ap); // a hub, and two long arms
    double errors[2];
    for (const bool clusters : { false, true }) {
        simulated_links links(66, tree, { 4e-6 });
        const auto filter = make_filter("edge", links.network, clusters);
        links.run(*filter, 10);
        errors[clusters] = std::sqrt(links.run(*filter, 60).first);
    }
    BOOST_CHECK_CLOSE(errors[true], errors[false], 5);
}

BOOST_AUTO_TEST_CASE(no_measurement_can_make_an_estimate_infinite)
{
    const double nan = std::nan(""), inf = std::numeric_limits<double>::infinity();
    const std::vector<double> odd{ 0, -1, 1e-300, 1e-12, 0.5, 3, 1e5, 1e300, nan, inf };
    std::mt19937 random(1);
    const auto any = [&] { return odd[random() % odd.size()]; };
    for (const char* name : { "off", "direct", "edge", "oscillator", "moving" }) {
        simulated_links links(4, ring_with_tail, free_running);
        const bool moving = name == std::string("moving");
        links.network.link_doppler = moving ? 1e-4 : 0;
        const auto filter = make_filter(moving ? "oscillator" : name, links.network);
        for (int slot = 0; slot < 1500; ++slot) {
            std::vector<measurement> batch;
            for (int i = 0; i < 12; ++i)
                batch.push_back({ int(random() % 6) - 1, int(random() % 6) - 1,
                                  slot * 1000.0 + random() % 3000, any(), any(), any(), any() });
            filter->update(batch, slot * 1000.0);
            for (const auto& each : filter->predict({ slot * 1000.0 + 1500, slot * 1000.0 + 1000 }))
                BOOST_REQUIRE_MESSAGE(
                    std::isfinite(each.phase + each.frequency + each.variance_after(1000)), name);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_graph_must_connect_its_aps_once)
{
    BOOST_CHECK_THROW(link_graph(3, { { 0, 1 } }), std::invalid_argument);
    BOOST_CHECK_THROW(link_graph(2, { { 0, 1 }, { 1, 0 } }), std::invalid_argument);
    BOOST_CHECK_THROW(link_graph(2, { { 0, 2 } }), std::invalid_argument);
}

BOOST_AUTO_TEST_CASE(two_way_delays_separate_clocks_from_paths)
{
    const double late[] = { 0.1, -0.3, 0.6, 0 }, path[] = { 0.8, 0.2 };
    std::vector<measurement> heard;
    for (int a = 0; a < 2; ++a) {
        heard.push_back({ a, a + 1, 0, 0, 1, 0, 1, path[a] + late[a] - late[a + 1] });
        heard.push_back({ a + 1, a, 0, 0, 1, 0, 1, path[a] + late[a + 1] - late[a] });
    }
    timing_solver solver(4);
    const auto errors = solver.update(0, heard, 1);
    BOOST_CHECK_CLOSE(errors[1].value(), late[1] - late[0], 1e-9);
    BOOST_CHECK_CLOSE(errors[2].value(), late[2] - late[0], 1e-9);
    BOOST_CHECK(!errors[3]);
}

BOOST_AUTO_TEST_CASE(the_covariance_kernels_equal_plain_products)
{
    using matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    for (int size = 1; size < 60; ++size) {
        const int count = 1 + size % 5;
        const matrix vectors = matrix::Random(count, size), half = matrix::Random(size, size);
        matrix found = half + half.transpose();
        matrix expected = found - vectors.transpose() * vectors;
        kernels::subtract_outer(found.data(), vectors.data(), count, size);
        BOOST_CHECK_SMALL((found - expected).norm(), 1e-12);

        const matrix weights = matrix::Random(1, count);
        expected.row(0) += weights * vectors;
        kernels::add_rows(found.data(), vectors.data(), weights.data(), count, size);
        expected.leftCols(size / 2) += 0.3 * expected.rightCols(size / 2);
        kernels::add_columns(found.data(), 0, size - size / 2, size / 2, 0.3, size);
        BOOST_CHECK_SMALL((found - expected).norm(), 1e-12);
    }
}

BOOST_AUTO_TEST_CASE(two_quiet_aps_get_their_own_link_back_after_a_fade)
{
    network_model network;
    network.oscillators = { { 4e-7 }, { 4e-7 }, { 1e-4 }, { 1e-4 } };
    network.edges = { { 0, 1 }, { 1, 2 }, { 2, 3 } };
    network.spare_edges = { { 0, 3 } };
    network.interval = 1000;
    route_chooser routes(network);
    std::vector<edge> tree = network.edges;
    const auto has_link_after = [&](std::vector<edge> heard) {
        for (int frame = 0; frame < 60; ++frame) {
            for (const auto& [a, b] : heard)
                routes.hear({ { a, b, 0, 0, 1e-4 }, { b, a, 0, 0, 1e-4 } });
            tree = routes.choose(tree);
        }
        return std::count(tree.begin(), tree.end(), edge(0, 1)) == 1;
    };
    BOOST_CHECK(!has_link_after({ { 1, 2 }, { 2, 3 }, { 0, 3 } }));
    BOOST_CHECK(has_link_after({ { 0, 1 }, { 1, 2 }, { 2, 3 }, { 0, 3 } }));
}
