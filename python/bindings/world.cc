// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"
#include "blocks/scoring/virtual_monitor.h"
#include "reading.h"

namespace gr::tddcal {
namespace {

link_course read_course(py::handle from)
{
    link_course to;
    READ_ARRAY(times);
    READ_ARRAY(delays);
    READ_ARRAY(gains);
    READ(carrier);
    return to;
}

link_config read_link(py::handle from)
{
    link_config to;
    READ(a);
    READ(b);
    READ_ARRAY(delays);
    READ_ARRAY(dopplers);
    READ_ARRAY(gains);
    READ(block_fading);
    to.course = read_course(from.attr("course"));
    return to;
}

setting_range read_range(py::handle from)
{
    const auto [lowest, highest] = from.cast<std::pair<double, double>>();
    return { lowest, highest };
}

front_end_config read_front_end(py::handle from)
{
    front_end_config to;
    READ(clock_start);
    READ(rate_error);
    READ(reference_error);
    READ(follows_reference);
    READ(has_reference);
    READ(has_pps);
    READ(pps_error);
    READ(lock_time);
    READ(ticks_per_sample);
    READ(shares_master_clock);
    READ(packet_samples);
    READ(drops_late_packets);
    READ(lost_tail);
    READ(delay);
    READ(has_antenna);
    READ(has_tx_gain);
    READ(tx_gain_db);
    READ(rx_gain_db);
    READ(noise_amplitude);
    to.frequencies = read_range(from.attr("frequencies"));
    to.tx_gains = read_range(from.attr("tx_gains"));
    to.rx_gains = read_range(from.attr("rx_gains"));
    READ_ARRAY(rx_gain_errors);
    READ_ARRAY(noise_factors);
    READ(rx_gain_delay);
    READ(image_rotation);
    READ(uncalibrated_dc);
    READ(channels);
    READ(link_bps);
    READ(mtu_bytes);
    READ(socket_buffer_bytes);
    READ(saturation);
    READ(turn_on_time);
    READ(turn_on_phase);
    READ(lo_leakage);
    READ(dc_offset);
    READ(dc_removal_time);
    READ(tx_image);
    READ(rx_image);
    READ(leakage);
    READ(bits);
    READ_ARRAY(tx_ripple);
    READ_ARRAY(rx_ripple);
    READ(uhd_type);
    READ_ARRAY(master_clocks);
    READ(has_gps_fix);
    READ(tx_buffer_samples);
    READ(ack_delay);
    READ(lost_packet_share);
    return to;
}

spur_config read_spur(py::handle from)
{
    spur_config to;
    READ(frequency);
    READ(power);
    return to;
}

other_systems_config read_other_systems(py::handle from)
{
    other_systems_config to;
    READ(burst_power);
    READ(burst_samples);
    READ(burst_share);
    READ_EACH(spurs, read_spur);
    return to;
}

air_config read_air(py::handle from)
{
    air_config to;
    READ(seed);
    READ_ARRAY(ap_channels);
    READ_ARRAY(tx_chains);
    READ_ARRAY(rx_chains);
    READ_ARRAY(frequency_offsets);
    READ(downlink_to_uplink_power);
    READ(fading);
    READ(aligned);
    to.trace = { flat(from.attr("trace_time").cast<array<double>>()),
                 flat(from.attr("trace_phase").cast<array<double>>()) };
    if (to.trace.time.size() != to.trace.phase.size())
        throw std::invalid_argument("a trace needs a phase for each time");
    READ_EACH(oscillators, read_oscillator);
    READ_ARRAY(uplink_gain);
    READ_EACH(ue_oscillators, read_oscillator);
    READ_ARRAY(ue_frequency_offsets);
    READ_EACH(links, read_link);
    READ_EACH(front_ends, read_front_end);
    READ(epoch);
    READ(synthesiser_jitter);
    READ(fixed_rx_gains_db);
    to.others = read_other_systems(from.attr("others"));
    return to;
}

std::shared_ptr<virtual_air> make_virtual_air(py::handle from)
{
    virtual_air_config to;
    to.world = from.attr("world").cast<std::shared_ptr<air_config>>();
    to.size = { from.attr("aps").cast<int>(), from.attr("antennas").cast<int>(),
                from.attr("ues").cast<int>() };
    READ(slot_samples);
    READ(sample_rate);
    READ(carrier);
    READ(speed);
    READ(lead);
    READ(port);
    READ(held);
    return std::make_shared<virtual_air>(std::move(to));
}

} // namespace

void bind_world(py::module& module)
{
    module.attr("ripple_taps") = front_end_config::ripple_taps;
    py::class_<air_config, std::shared_ptr<air_config>>(module, "air_config")
        .def(py::init(&read_air));

    py::class_<virtual_air, std::shared_ptr<virtual_air>>(module, "virtual_air")
        .def(py::init(&make_virtual_air))
        .def("port", &virtual_air::port, "The port on loopback that names it.")
        .def("_thread_id", &virtual_air::thread_id)
        .def("seconds", &virtual_air::seconds, "The time on its own clock, in seconds.")
        .def("close", &virtual_air::close, "Stop serving; its radios then seem unplugged.")
        .def("_run_until", &virtual_air::run_until, py::call_guard<py::gil_scoped_release>())
        .def(
            "_replay",
            [](virtual_air& air, const array<gr_complex>& samples) { air.replay(flat(samples)); },
            "samples"_a)
        .def("overflow", &virtual_air::overflow, "radio"_a, "seconds"_a,
             "Have a radio lose what it receives for a while.\n\nArgs:\n"
             "    radio: Its number; the UEs count on from the APs.\n"
             "    seconds: For how long.")
        .def("set_burst_faults", &virtual_air::set_burst_faults, "radio"_a, "late_share"_a = 0.0,
             "underflow_share"_a = 0.0,
             "Have some of a radio's bursts fail.\n\nArgs:\n"
             "    radio: Its number; the UEs count on from the APs.\n"
             "    late_share: Of its bursts, from 0 to 1, that come late.\n"
             "    underflow_share: Of its bursts, from 0 to 1, that are cut short.")
        .def("set_link", &virtual_air::set_link, "a"_a, "b"_a, "up"_a,
             "Block or restore the path between two radios.\n\nArgs:\n"
             "    a: One's number; the UEs count on from the APs.\n"
             "    b: The other's.\n"
             "    up: Whether they hear each other.");

    py::class_<air_guest>(module, "air_guest").def(py::init<int>(), "port"_a);

    PYBIND11_NUMPY_DTYPE(slot_score, slot, phase_square, timing_square, predicted_square,
                         locked_share, overconfident_share);
    block_class<virtual_monitor>(module, "virtual_monitor")
        .def(py::init([](plan::sptr plan, std::shared_ptr<virtual_air> air,
                         std::vector<radio_clock::sptr> clocks) {
            return gnuradio::make_block_sptr<virtual_monitor>(plan, air, clocks);
        }))
        .def("air_seconds", &virtual_monitor::air_seconds, py::arg("slot"),
             py::call_guard<py::gil_scoped_release>())
        .def("take", [](virtual_monitor& monitor) {
            const auto scores = monitor.take();
            return py::array_t<slot_score>(scores.size(), scores.data());
        });
}

} // namespace gr::tddcal
