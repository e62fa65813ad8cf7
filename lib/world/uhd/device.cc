// SPDX-License-Identifier: GPL-3.0-or-later
// A UHD module for devices of the form type=tddcal_virtual,port=P,radio=R.

#include "streamers.h"

#include <uhd/device.hpp>
#include <uhd/property_tree.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

namespace gr::tddcal {
namespace {

constexpr const char* device_type = "tddcal_virtual";

// Like a real synthesiser's, its steps miss round frequencies. UHD leaves the rest to the digital
// mixer unless it is told not to.
constexpr double synthesiser_step = 1234.5;

constexpr int b200_frames = 16; // each way, unless the address says otherwise; see b200_impl.cpp
constexpr int chdr_header_bytes = 16, sample_bytes = 4;

class virtual_usrp : public uhd::device
{
public:
    explicit virtual_usrp(const uhd::device_addr_t& address)
        : d_port(address.cast<int>("port", 0)), d_radio(address.cast<int>("radio", 0)),
          d_control(std::make_shared<radio_link>(d_port, d_radio)),
          d_uhd_type(d_control->uhd_type.data()), d_rfnoc_packet(rfnoc_packet(address)),
          d_send_frames(frames(address, "num_send_frames")),
          d_recv_frames(d_control->is_rfnoc ? socket_frames() : frames(address, "num_recv_frames"))
    {
        const protocol::header opened = d_control->ask(
            { protocol::type::open_device, 0, {}, d_recv_frames / d_control->antennas });
        if (opened.flags & protocol::taken)
            throw uhd::io_error("virtual radio " + std::to_string(d_radio) +
                                " is already open, in process " +
                                std::to_string(std::lround(opened.value)));
        if (has_fixed_clocks())
            use_master_clock(
                address.cast<double>("master_clock_rate", d_control->master_clocks[0]));
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("gr-tddcal virtual USRP");
        add_motherboard();
        add_master_clock();
        add_sensors();
        for (std::size_t channel = 0; channel < d_control->channels; ++channel) {
            add_channel("rx", channel);
            add_channel("tx", channel);
        }
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        open_stream(0, args);
        return std::make_shared<virtual_receiver>(d_port, d_radio, channels_of(args), commander(),
                                                  d_spent);
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        open_stream(protocol::transmit, args);
        auto made = std::make_shared<virtual_transmitter>(d_port, d_radio, channels_of(args),
                                                          d_send_frames, d_spent);
        d_transmitter = made;
        return made;
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override
    {
        const auto transmitter = d_transmitter.lock();
        return transmitter && transmitter->recv_async_msg(metadata, timeout);
    }

private:
    //! How many packets the driver holds; 0 if that is not what limits it.
    std::size_t frames(const uhd::device_addr_t& address, const std::string& key) const
    {
        return d_uhd_type == "b200" ? std::clamp<int>(address.cast<int>(key, b200_frames), 2,
                                                      protocol::largest_packet)
                                    : 0;
    }

    //! An RFNoC radio takes no notice of a streamer's `spp`; see rx_streamer_impl.hpp.
    double rfnoc_packet(const uhd::device_addr_t& address) const
    {
        const double frame = address.cast<double>("recv_frame_size", HUGE_VAL);
        return std::min<double>(std::floor((frame - chdr_header_bytes) / sample_bytes),
                                d_control->packet_samples);
    }

    std::size_t socket_frames() const
    {
        const double frame = std::max(d_rfnoc_packet, 1.0) * sample_bytes + chdr_header_bytes;
        return static_cast<std::size_t>(
            std::min<double>(d_control->socket_buffer_bytes / frame, protocol::largest_packet));
    }

    bool has_fixed_clocks() const { return d_control->is_rfnoc && d_control->master_clocks[0] > 0; }

    double decimation() const
    {
        return std::max(std::round(d_master_clock / d_control->rate), 1.0);
    }

    //! What its master clock gives. The air runs at the best that any of them does.
    double sample_rate() const
    {
        const double rate = has_fixed_clocks() ? d_master_clock / decimation() : d_control->rate;
        return std::abs(rate / d_control->rate - 1) < 1e-12 ? d_control->rate : rate;
    }

    void use_master_clock(double hertz)
    {
        const auto& clocks = d_control->master_clocks;
        if (!(hertz > 0) || std::find(clocks.begin(), clocks.end(), hertz) == clocks.end())
            throw uhd::value_error("the virtual USRP has no such master_clock_rate");
        d_master_clock = hertz;
        if (sample_rate() == d_control->rate)
            d_control->ask({ protocol::type::open_device, 0, {}, 0, decimation() });
    }

    //! Waits until a request's time changes, for at most two of the radio's seconds.
    void await_change(const protocol::header& request) const
    {
        constexpr int looks_in_a_second = 100;
        radio_link link(d_port, d_radio);
        const auto before = link.ask(request).time.whole;
        for (int look = 0; look < 2 * looks_in_a_second && link.ask(request).time.whole == before;
             ++look) {
            const auto soon = link.ask({ protocol::type::get_time }).time.whole +
                              std::llround(link.rate / looks_in_a_second);
            while (!link.await(soon, 1))
                ;
        }
    }

    //! As b200_impl::update_enables() and sync_times(). The time is wrong until the second pulse.
    void change_to_two_channels()
    {
        d_control->ask({ protocol::type::stall_clock });
        auto& time =
            _tree->access<uhd::time_spec_t>(board / "time" / (d_time_set_with_pps ? "pps" : "now"));
        const uhd::time_spec_t last = time.get();
        if (d_time_set_with_pps)
            await_change({ protocol::type::get_time, protocol::at_pps });
        time.set(last + (d_time_set_with_pps ? 2.0 : 0.0));
    }

    std::vector<std::size_t> channels_of(const uhd::stream_args_t& args) const
    {
        if (args.cpu_format != "fc32")
            throw uhd::value_error("the virtual USRP streams fc32 only");
        std::vector<std::size_t> antennas;
        for (const std::size_t channel : args.channels) {
            if (channel >= d_control->channels)
                throw uhd::index_error("the virtual USRP has no such channel");
            // Its antennas are on whichever channels are used.
            antennas.push_back(args.channels.size() == d_control->antennas
                                   ? antennas.size()
                                   : channel % d_control->antennas);
        }
        return antennas.empty() ? std::vector<std::size_t>{ 0 } : antennas;
    }

    void open_stream(std::uint32_t direction, const uhd::stream_args_t& args)
    {
        if (sample_rate() != d_control->rate)
            throw uhd::value_error("this master_clock_rate does not give the virtual air's rate");
        d_control->ask({ protocol::type::open_stream,
                         direction,
                         {},
                         channels_of(args).size(),
                         d_control->is_rfnoc ? d_rfnoc_packet : args.args.cast<double>("spp", 0) });
        if (d_uhd_type == "b200" && channels_of(args).size() > 1 &&
            !std::exchange(d_has_two_channels, true))
            change_to_two_channels();
    }

    virtual_receiver::commander commander() const
    {
        return [control = d_control](const uhd::stream_cmd_t& command) {
            const bool stop = command.stream_mode == command.STREAM_MODE_STOP_CONTINUOUS;
            if (!stop && command.stream_mode != command.STREAM_MODE_START_CONTINUOUS)
                throw uhd::not_implemented_error("the virtual USRP streams continuously only");
            const std::uint32_t flags =
                (stop ? 0U : protocol::on) | (command.stream_now ? 0U : protocol::timed);
            try {
                control->ask(
                    { protocol::type::stream, flags, control->samples(command.time_spec) });
            } catch (const std::system_error&) {
                if (!stop) // with the air gone it has stopped already
                    throw;
            }
        };
    }

    uhd::property<std::string>& add_options(const uhd::fs_path& path,
                                            const std::vector<std::string>& options)
    {
        _tree->create<std::vector<std::string>>(path / "options").set(options);
        return _tree->create<std::string>(path / "value")
            .set_coercer([=](const std::string& value) {
                if (std::find(options.begin(), options.end(), value) == options.end())
                    throw uhd::value_error("the virtual USRP has no " + path.leaf() + " '" + value +
                                           "'");
                return value;
            })
            .set(options.front());
    }

    uhd::property<double>&
    add_range(const uhd::fs_path& path, const uhd::meta_range_t& range, double value)
    {
        _tree->create<uhd::meta_range_t>(path / "range").set(range);
        return _tree->create<double>(path / "value")
            .set_coercer([=](double wanted) { return range.clip(wanted, range.step() > 0); })
            .set(value);
    }

    void add_master_clock()
    {
        if (has_fixed_clocks()) {
            _tree->create<double>(board / "tick_rate")
                .set_publisher([this] { return d_master_clock; })
                .add_coerced_subscriber([this](double hertz) {
                    if (d_uhd_type != "x300") // an X310's is set when it is opened, and only then
                        use_master_clock(hertz);
                });
            return;
        }
        const auto master_clock = [this](std::uint64_t ticks) {
            return d_control->rate *
                   static_cast<double>(
                       d_control->ask({ protocol::type::master_clock, 0, {}, ticks }).count);
        };
        _tree->create<double>(board / "tick_rate")
            .set_publisher([=] { return master_clock(0); })
            .add_coerced_subscriber([this, master_clock](double hertz) {
                master_clock(std::clamp<long>(std::lround(hertz / d_control->rate), 1,
                                              protocol::largest_packet));
            });
    }

    void add_sensors()
    {
        for (const std::string name : { "ref_locked", "gps_locked" }) {
            _tree->create<uhd::sensor_value_t>(board / "sensors" / name)
                .set_publisher([this, name] {
                    const bool locked = d_control->ask({ protocol::type::reference_locked }).flags;
                    return uhd::sensor_value_t(
                        name, locked && (name == "ref_locked" || d_control->has_gps_fix), "locked",
                        "unlocked");
                });
        }
        const auto epoch_time = [this] {
            const auto seconds = d_control->ask({ protocol::type::gps_time }).time.whole;
            return uhd::sensor_value_t("Epoch time", static_cast<int>(seconds), "seconds");
        };
        _tree->create<uhd::sensor_value_t>(board / "sensors/gps_time")
            .set_publisher([this, epoch_time] {
                if (!d_control->has_gps_fix)
                    throw uhd::runtime_error(
                        "Error during RPC call to `get_mb_sensor': no GPS time");
                if (!d_uhd_type.empty())
                    await_change({ protocol::type::gps_time });
                return epoch_time();
            });

        // No real radio has these. The first is what a host's clock would read if it kept the air's
        // pace.
        _tree->create<uhd::sensor_value_t>(board / "sensors/host_time").set_publisher(epoch_time);
        _tree->create<uhd::sensor_value_t>(board / ("sensors/imitates_" + d_uhd_type))
            .set({ "Imitates", d_uhd_type, "" });
        _tree->create<uhd::sensor_value_t>(board / "sensors/clock_speed")
            .set({ "Speed against the wall's clock", d_control->speed, "" });
        _tree->create<uhd::sensor_value_t>(board / "sensors/driver_time").set_publisher([this] {
            return uhd::sensor_value_t("Processor time", 1e-9 * static_cast<double>(*d_spent),
                                       "seconds");
        });
        // What a host would read from its own network interface and its kernel.
        for (const auto& [name, value] :
             { std::pair("link_bps", d_control->link_bps),
               std::pair("mtu_bytes", d_control->mtu_bytes),
               std::pair("socket_buffer_bytes", d_control->socket_buffer_bytes) })
            _tree->create<uhd::sensor_value_t>(board / "sensors" / name).set({ name, value, "" });
        if (!d_control->needs_common_time)
            _tree->create<uhd::sensor_value_t>(board / "sensors/time_is_set")
                .set({ "Time", true, "set", "unset" });
    }

    void add_motherboard()
    {
        _tree->create<std::string>(board / "name").set(device_type);
        _tree->create<uhd::time_spec_t>(board / "time/cmd");
        for (const std::uint32_t flags : { 0U, unsigned(protocol::at_pps) }) {
            add_options(board / (flags ? "time_source" : "clock_source"),
                        { "internal", "external", "gpsdo" })
                .add_coerced_subscriber([this, flags](const std::string& source) {
                    d_control->ask({ protocol::type::set_source,
                                     flags | (source == "internal" ? 0U : protocol::on) });
                });
        }
        for (const std::uint32_t flags : { 0U, unsigned(protocol::at_pps) }) {
            _tree->create<uhd::time_spec_t>(board / "time" / (flags ? "pps" : "now"))
                .set_publisher([this, flags] {
                    return d_control->time(
                        d_control->ask({ protocol::type::get_time, flags }).time);
                })
                .add_coerced_subscriber([this, flags](const uhd::time_spec_t& time) {
                    d_control->ask({ protocol::type::set_time, flags, d_control->samples(time) });
                    d_time_set_with_pps = flags != 0;
                });
        }
        uhd::usrp::subdev_spec_t channels;
        for (std::size_t channel = 0; channel < d_control->channels; ++channel)
            channels.push_back({ "A", std::to_string(channel) });
        for (const std::string side : { "rx", "tx" }) {
            _tree->create<uhd::usrp::subdev_spec_t>(board / (side + "_subdev_spec")).set(channels);
            _tree->create<int>(board / (side + "_codecs") / "A/gains");
        }
    }

    void add_channel(const std::string& side, std::size_t channel)
    {
        const double rate = d_control->rate;
        const std::uint32_t transmit = side == "tx" ? protocol::transmit : 0U;
        const auto tune = [this, transmit](std::uint32_t flags, double hertz) {
            d_control->ask({ protocol::type::tune, transmit | flags, {}, 0, hertz });
        };

        const uhd::fs_path dsp = board / (side + "_dsps") / channel;
        add_range(dsp / "rate", { rate, rate }, rate).set_publisher([this] {
            return sample_rate();
        });
        // UHD's receive mixer counts the other way from its transmit mixer.
        add_range(dsp / "freq", { -rate / 2, rate / 2 }, 0)
            .add_coerced_subscriber(
                [=](double hertz) { tune(protocol::dsp, transmit ? hertz : -hertz); });
        if (!transmit)
            _tree->create<uhd::stream_cmd_t>(dsp / "stream_cmd")
                .add_coerced_subscriber(commander());

        const uhd::fs_path front = board / "dboards/A" / (side + "_frontends") / channel;
        const auto on_grid = [](double hertz) {
            return std::round(hertz / synthesiser_step) * synthesiser_step;
        };
        const uhd::meta_range_t band(on_grid(d_control->frequencies.lowest),
                                     on_grid(d_control->frequencies.highest), synthesiser_step);
        const double centre = on_grid(d_control->carrier);
        _tree->create<std::string>(front / "name").set("virtual");
        _tree->create<std::string>(front / "connection").set("IQ");
        _tree->create<uhd::sensor_value_t>(front / "sensors/lo_locked")
            .set({ "LO", true, "locked", "unlocked" });
        add_range(front / "freq", band, centre).add_coerced_subscriber([=](double hertz) {
            tune(0, hertz - centre);
        });
        add_range(front / "bandwidth", { rate, rate }, rate);
        const auto [lowest, highest] = transmit ? d_control->tx_gains : d_control->rx_gains;
        const uhd::meta_range_t gains(lowest, highest, 0.25);
        add_range(front / "gains/PGA", gains,
                  transmit ? d_control->tx_gain_db : d_control->rx_gain_db)
            .add_coerced_subscriber([this, transmit](double db) {
                d_control->ask({ protocol::type::set_gain, transmit, {}, 0, db });
            });
        if (!transmit)
            _tree->create<bool>(front / "dc_offset/enable")
                .set(true)
                .add_coerced_subscriber([this](bool on) {
                    d_control->ask({ protocol::type::set_dc_removal, on ? protocol::on : 0U });
                });
        // The second port stands for one that a circulator feeds from the same antenna.
        std::vector<std::string> ports{ "TX/RX", "RX2" };
        if (d_uhd_type == "x4xx")
            ports = { "TX/RX0", "RX1" };
        ports.resize(transmit ? 1 : 2);
        add_options(front / "antenna", ports);
    }

    const uhd::fs_path board = "/mboards/0";
    const int d_port, d_radio;
    const std::shared_ptr<radio_link> d_control;
    const std::string d_uhd_type;
    const double d_rfnoc_packet; //!< samples
    const std::size_t d_send_frames, d_recv_frames;
    double d_master_clock = 0; //!< Hz, if it has fixed ones
    bool d_time_set_with_pps = false, d_has_two_channels = false;
    const std::shared_ptr<driver_time> d_spent = std::make_shared<driver_time>(0);
    std::weak_ptr<virtual_transmitter> d_transmitter;
};

uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != device_type)
        return {};
    uhd::device_addr_t found;
    found["type"] = device_type;
    found["port"] = hint.get("port", "0");
    found["radio"] = hint.get("radio", "0");
    return { found };
}

uhd::device::sptr make(const uhd::device_addr_t& address)
{
    try {
        return std::make_shared<virtual_usrp>(address);
    } catch (const std::system_error& error) {
        throw uhd::io_error("no virtual air on port " + address["port"] + " has a radio " +
                            address["radio"] + " (" + error.what() + ")");
    }
}

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(&find, &make, uhd::device::USRP);
}

} // namespace
} // namespace gr::tddcal
