// SPDX-License-Identifier: GPL-3.0-or-later
// Writes what AP 0 sends in ten slots without data: its pilots, each in its place.

#include <gnuradio/blocks/file_sink.h>
#include <gnuradio/blocks/head.h>
#include <gnuradio/blocks/null_source.h>
#include <gnuradio/tddcal/framer.h>
#include <gnuradio/tddcal/pilot_inserter.h>
#include <gnuradio/tddcal/plan_file.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main(int count, char** arguments)
try {
    if (count != 3)
        throw std::invalid_argument("usage: send_slots PLAN.json OUT.cf32");
    const auto plan = gr::tddcal::load_plan(arguments[1]);
    const int ap = 0, item_bytes = plan->antennas * sizeof(gr_complex);

    const std::vector<gr::basic_block_sptr> chain{
        gr::blocks::null_source::make(item_bytes),
        gr::tddcal::framer::make(plan, ap, plan->antennas),
        gr::tddcal::pilot_inserter::make(plan, ap),
        gr::blocks::head::make(item_bytes, 10 * plan->slot_samples),
        gr::blocks::file_sink::make(item_bytes, arguments[2]),
    };
    const auto top = gr::make_top_block("send_slots");
    for (std::size_t next = 1; next < chain.size(); ++next)
        top->connect(chain[next - 1], 0, chain[next], 0);
    top->run();
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
