// SPDX-License-Identifier: GPL-3.0-or-later
#include "requests.h"

#include <stdexcept>

namespace gr::tddcal {

constexpr std::int64_t first_gps_second = 1'800'000'000;
constexpr double gathering_seconds = 0.02;

protocol::facts
facts_of(const virtual_radio& radio, double sample_rate, double carrier, double speed)
{
    const front_end_config& front = radio.config();
    protocol::facts facts{ std::uint64_t(radio.antennas()),
                           std::uint64_t(front.packet_samples),
                           sample_rate * (1 + front.rate_error),
                           carrier,
                           front.tx_gain_db,
                           front.rx_gain_db,
                           speed,
                           front.frequencies,
                           front.tx_gains,
                           front.rx_gains,
                           std::uint64_t(std::max(front.channels, radio.antennas())),
                           front.is_rfnoc(),
                           front.link_bps,
                           double(front.mtu_bytes),
                           double(front.socket_buffer_bytes),
                           front.follows_reference,
                           front.has_gps_fix,
                           std::uint64_t(front.tx_buffer_samples),
                           {},
                           {} };
    front.uhd_type.copy(facts.uhd_type.data(), facts.uhd_type.size() - 1);
    std::copy_n(front.master_clocks.begin(),
                std::min(front.master_clocks.size(), facts.master_clocks.size()),
                facts.master_clocks.begin());
    return facts;
}

protocol::header checked(protocol::header request)
{
    if (!(request.count <= protocol::largest_packet && request.time.whole >= 0 &&
          request.time.whole < (std::int64_t(1) << 62) && request.time.fraction >= 0 &&
          request.time.fraction < 1 && std::abs(request.value) < 1e13))
        throw std::invalid_argument("malformed request");
    return request;
}

bool send_events(virtual_radio& radio, double sample_rate, bool urgent, const loopback_socket& to)
{
    using outcome = transmitter::outcome;
    auto& events = radio.tx.events;
    const auto is_due = [&](const transmitter::event& each) {
        return urgent || each.what != outcome::sent ||
               std::abs(static_cast<double>(radio.now() - each.time)) >
                   gathering_seconds * sample_rate;
    };
    if (std::none_of(events.begin(), events.end(), is_due) || !to.writable())
        return false;
    std::vector<protocol::header> sent;
    for (const auto [time, what] : std::exchange(events, {})) {
        const std::uint32_t flag = what == outcome::sent        ? protocol::end_of_burst
                                   : what == outcome::late      ? protocol::late
                                   : what == outcome::underflow ? protocol::underflow
                                                                : protocol::lost;
        sent.push_back({ protocol::type::event, flag, { time, 0 } });
    }
    to.send(sent.data(), sent.size());
    return true;
}

protocol::header control(virtual_radio& radio, protocol::header request)
{
    using protocol::type;
    const auto has = [&](protocol::flag flag) { return (request.flags & flag) != 0; };
    switch (request.what) {
    case type::get_time:
        request.time = has(protocol::at_pps) ? radio.last_pps() : device_time{ radio.now(), 0 };
        break;
    case type::set_time:
        has(protocol::at_pps) ? radio.set_time_at_pps(request.time) : radio.set_time(request.time);
        break;
    case type::tune:
        radio.tune(has(protocol::transmit), has(protocol::dsp), request.value);
        break;
    case type::set_gain:
        radio.set_gain(has(protocol::transmit), std::clamp(request.value, -200.0, 200.0));
        break;
    case type::set_source:
        has(protocol::at_pps) ? radio.use_external_pps(has(protocol::on))
                              : radio.use_external_reference(has(protocol::on));
        break;
    case type::set_dc_removal:
        radio.rx.converter.removes_dc = has(protocol::on);
        break;
    case type::master_clock:
        if (request.count > 0)
            radio.set_ticks_per_sample(static_cast<int>(request.count));
        request.count = radio.ticks_per_sample();
        break;
    case type::reference_locked:
        request.flags = radio.reference_locked() ? protocol::on : 0U;
        break;
    case type::gps_time:
        request.time = { first_gps_second + radio.pulses(), 0 };
        break;
    case type::open_device:
        radio.open_device();
        radio.rx.buffered_packets = static_cast<int>(request.count);
        if (request.value >= 1)
            radio.start_with_ticks(static_cast<int>(std::min(request.value, 1e9)));
        break;
    case type::stall_clock:
        radio.stall_clock();
        break;
    case type::open_stream:
        radio.open_stream(has(protocol::transmit), static_cast<int>(request.count));
        if (!has(protocol::transmit) && request.value >= 1)
            radio.rx.packet_samples =
                static_cast<int>(std::min<double>(request.value, protocol::largest_packet));
        break;
    case type::stream:
        if (!has(protocol::on))
            radio.rx.stop();
        else if (!radio.rx.streams() && has(protocol::timed) && request.time.whole >= radio.now())
            radio.rx.start(request.time, false);
        else if (!radio.rx.streams())
            radio.rx.start({ radio.now(), 0 }, true);
        break;
    default:
        throw std::invalid_argument("unknown request");
    }
    return request;
}

} // namespace gr::tddcal
