// SPDX-License-Identifier: GPL-3.0-or-later
#define BOOST_TEST_MODULE blocks
#include <gnuradio/tddcal/burst_former.h>
#include <gnuradio/tddcal/channel_estimator.h>
#include <gnuradio/tddcal/correction_stream.h>
#include <gnuradio/tddcal/deframer.h>
#include <gnuradio/tddcal/framer.h>
#include <gnuradio/tddcal/gain_meter.h>
#include <gnuradio/tddcal/gain_probe.h>
#include <gnuradio/tddcal/mailbox.h>
#include <gnuradio/tddcal/phase_corrector.h>
#include <gnuradio/tddcal/phase_extractor.h>
#include <gnuradio/tddcal/phase_monitor.h>
#include <gnuradio/tddcal/pilot_inserter.h>
#include <gnuradio/tddcal/precoder.h>
#include <gnuradio/tddcal/rate_monitor.h>
#include <gnuradio/tddcal/simulated_air.h>
#include <gnuradio/tddcal/slot_aligner.h>
#include <gnuradio/tddcal/slot_receiver.h>
#include <gnuradio/tddcal/tracker.h>
#include <gnuradio/tddcal/ue_receiver.h>
#include <gnuradio/tddcal/ue_transmitter.h>

#include <boost/test/included/unit_test.hpp>

using namespace gr::tddcal;

namespace {

plan one_ap()
{
    const layout periods{ { period_kind::uplink_pilot, 0, 10 },
                          { period_kind::guard, 10, 20 },
                          { period_kind::demod_pilot, 30, 1 },
                          { period_kind::downlink, 31, 469 } };
    plan made;
    made.slot_samples = 500;
    made.frame = { { periods, periods, periods, { false }, {}, {} } };
    made.network.oscillators.resize(1);
    made.tracker = "off";
    made.demod_sequence = { 1 };
    made.uplink_gain = made.power_share = { { 1 } };
    made.tx_compensation = { { 1 } };
    made.downlink_amplitude = { 1 };
    return made;
}

} // namespace

BOOST_AUTO_TEST_CASE(every_block_takes_a_valid_plan_and_refuses_one_without_slots)
{
    const auto good = std::make_shared<plan>(one_ap()), bad = std::make_shared<plan>(one_ap());
    bad->frame.clear();
    const auto clock = std::make_shared<radio_clock>(*good, 1);
    air_config truth;
    truth.tx_chains = truth.rx_chains = { 1 };
    truth.frequency_offsets = { 0 };

    const std::function<void(plan::sptr)> factories[] = {
        [&](plan::sptr given) { burst_former::make(given, 0, clock); },
        [](plan::sptr given) { channel_estimator::make(given, 0); },
        [](plan::sptr given) { correction_stream::make(given); },
        [](plan::sptr given) { deframer::make(given, 0); },
        [](plan::sptr given) { framer::make(given, 0); },
        [](plan::sptr given) { gain_meter::make(given); },
        [](plan::sptr given) { gain_probe::make(given, 0); },
        [](plan::sptr given) { gnuradio::make_block_sptr<mailbox>(given); },
        [](plan::sptr given) { phase_corrector::make(given, 0); },
        [](plan::sptr given) { phase_extractor::make(given, 0); },
        [](plan::sptr given) { phase_monitor::make(given); },
        [](plan::sptr given) { pilot_inserter::make(given, 0); },
        [](plan::sptr given) { precoder::make(given, 0); },
        [](plan::sptr given) { radio_clock(*given, 1); },
        [](plan::sptr given) { rate_monitor::make(given); },
        [&](plan::sptr given) { simulated_air::make(given, truth); },
        [&](plan::sptr given) { slot_aligner::make(given, 0, clock); },
        [](plan::sptr given) { slot_receiver::make(given, 0); },
        [](plan::sptr given) { tracker::make(given); },
        [](plan::sptr given) { ue_receiver::make(given); },
        [](plan::sptr given) { ue_transmitter::make(given); },
        [&](plan::sptr given) { std::make_shared<plan>(one_ap())->replace(given, 0); },
    };
    for (const auto& make : factories) {
        BOOST_CHECK_NO_THROW(make(good));
        BOOST_CHECK_THROW(make(bad), std::invalid_argument);
    }
}
