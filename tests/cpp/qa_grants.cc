// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/ofdm/ue_scheduler.h"

#include <boost/test/unit_test.hpp>

#include <map>

using namespace gr::tddcal;

namespace {

using demand = ue_scheduler::demand;

//! Flat channels, a row for each UE.
band_matrix flat_rows(const std::vector<std::vector<gr_complex>>& rows)
{
    band_matrix made(static_cast<int>(rows.size()), static_cast<int>(rows[0].size()), 32);
    for (int k = 0; k < made.rows(); ++k) {
        for (int m = 0; m < made.columns(); ++m)
            std::fill_n(made(k, m), made.subcarriers(), rows[k][m]);
    }
    return made;
}

//! How often each set was chosen in 160 slots; a set is a bit for each UE.
std::map<int, int> sets_of(const band_matrix& channels, std::vector<demand> demands)
{
    std::vector<ue_scheduler::candidate> candidates;
    for (int ue = 0; ue < channels.rows(); ++ue)
        candidates.push_back({ ue, demands[ue], 0 });
    ue_scheduler scheduler(channels.rows(), 16);
    std::map<int, int> counts;
    for (int slot = -16; slot < 160; ++slot) {
        int set = 0;
        for (const auto& each : scheduler.choose(candidates, channels, channels.columns(), false))
            set |= 1 << each.ue;
        counts[set] += slot >= 0;
    }
    return counts;
}

} // namespace

BOOST_AUTO_TEST_CASE(inseparable_ues_alternate_and_a_weak_one_gets_grants_of_its_own)
{
    const auto channels = flat_rows({ { 30, 30 }, { 5, 5 }, { 10, -10 } });
    auto counts = sets_of(channels, std::vector(3, demand::busy));
    BOOST_CHECK_EQUAL(counts[0b011] + counts[0b111], 0);
    BOOST_CHECK(counts[0b101] > 60 && counts[0b110] > 60);
}

BOOST_AUTO_TEST_CASE(an_idle_ue_has_a_grant_now_and_then)
{
    const auto channels = flat_rows({ { 10, 10 }, { 10, -10 } });
    auto counts = sets_of(channels, { demand::busy, demand::idle });
    BOOST_CHECK(counts[0b01] == 150 && counts[0b11] == 10);
    BOOST_CHECK_EQUAL(sets_of(channels, { demand::idle, demand::idle })[0b11], 160);
}

BOOST_AUTO_TEST_CASE(the_expected_sinr_is_that_of_zero_forcing_where_the_noise_is_low)
{
    // What is left of each row once the other two are projected out has 1/3, 4/5 and 4 times 1e6.
    const gr_complex j(0, 1e3);
    const auto channels = flat_rows({ { 1e3, 0, 0 }, { 1e3, j, 0 }, { 1e3, -j, 2e3 } });
    ue_scheduler scheduler(3, 16);
    const auto grants = scheduler.choose(
        { { 0, demand::always, 0 }, { 1, demand::always, 0 }, { 2, demand::always, 0 } }, channels,
        3, false);
    BOOST_REQUIRE_EQUAL(grants.size(), 3);
    for (const auto& [ue, gain] : { std::pair(0, 1 / 3.0), { 1, 0.8 }, { 2, 4.0 } })
        BOOST_CHECK_SMALL(grants[ue].downlink_db - 10 * std::log10(1e6 * gain), 0.01);
}
