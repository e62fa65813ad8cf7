// SPDX-License-Identifier: GPL-3.0-or-later
#include "fronthaul.h"

#include "blocks/wideband/grid_tools.h"
#include "frames.h"

namespace gr::tddcal {
namespace {

class ap_fronthaul : public fronthaul
{
public:
    ap_fronthaul(const plan::sptr& plan, const std::string& network, int ap)
        : fronthaul("ap_fronthaul", plan, no_streams(), streams(1)), d_ap(ap),
          d_codec(plan, network)
    {
        set_output_multiple(static_cast<int>(d_codec.largest_grid()));
        message_port_register_in(names().estimates);
        message_port_register_in(grid_names().uplink);
    }

    //! A report leaves at once, in its sender's thread.
    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (port == names().system)
            plan_block::post(port, message);
        else
            send("", [&] { return d_codec.pack_report(port, message); });
    }

    int general_work(int,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& output_items) override
    {
        std::unique_lock lock(d_frames_mutex);
        d_scheduler = detail();
        if (d_frames.empty())
            return 0; // the next frame wakes the scheduler
        const downlink_frame frame = std::move(d_frames.front());
        d_frames.pop_front();
        lock.unlock();
        from_levels(frame.format, frame.payload.data(), frame.elements, frame.scale,
                    static_cast<gr_complex*>(output_items[0]));
        add_item_tag(0, nitems_written(0), names().tdd_slot, pmt::from_uint64(frame.slot));
        return static_cast<int>(frame.elements);
    }

private:
    void take_frame(host_message& message) override
    {
        downlink_frame frame = d_codec.open_downlink(message, d_ap);
        std::unique_lock lock(d_frames_mutex);
        d_frames.push_back(std::move(frame));
        // The modulator takes no grid from further ahead.
        const bool has_stale = d_frames.size() > std::size_t(2 * d_plan->latency + 1);
        if (has_stale)
            d_frames.pop_front();
        const auto running = d_scheduler.lock();
        lock.unlock();
        if (running)
            running->d_tpb.notify_msg();
        if (has_stale)
            report("", "newer frames had come by the end of a stall");
    }

    const int d_ap;
    const frame_codec d_codec;
    std::mutex d_frames_mutex;
    std::weak_ptr<gr::block_detail> d_scheduler;
    std::deque<downlink_frame> d_frames;
};

class tracker_fronthaul : public fronthaul
{
public:
    tracker_fronthaul(const plan::sptr& plan, const std::string& network)
        : fronthaul("fronthaul", plan, streams(plan->aps()), no_streams()), d_codec(plan, network),
          d_routes(plan->aps())
    {
        message_port_register_out(names().estimates);
        message_port_register_out(grid_names().uplink);
    }

    std::optional<int> ap_of(const std::string& peer) const override
    {
        const std::lock_guard lock(d_routes_mutex);
        for (int ap = 0; ap < d_plan->aps(); ++ap) {
            if (d_routes[ap].peer == peer)
                return ap;
        }
        return std::nullopt;
    }

    //! The precoder writes whole grids, each tagged with its length.
    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        for (int ap = 0; ap < d_plan->aps(); ++ap) {
            const pmt::pmt_t slot = front_tag(*this, ap, names().tdd_slot),
                             length = front_tag(*this, ap, grid_names().tdd_grid_length);
            const long elements = pmt::is_integer(length) ? pmt::to_long(length) : 0;
            if (!pmt::is_uint64(slot) || elements <= 0 || elements > ninput_items[ap])
                return fail("its inputs must be the outputs of a joint_precoder");
            if (const route to = route_to(ap); !to.peer.empty())
                send(to.peer, [&] {
                    return d_codec.pack_downlink(pmt::to_uint64(slot), ap,
                                                 static_cast<const gr_complex*>(input_items[ap]),
                                                 elements, to.format);
                });
            consume(ap, static_cast<int>(elements));
        }
        return 0;
    }

private:
    //! Whence an AP's reports last came.
    struct route {
        std::string peer;
        level_format format = level_format::plain;
    };

    route route_to(int ap) const
    {
        const std::lock_guard lock(d_routes_mutex);
        return d_routes[ap];
    }

    void take_frame(host_message& frame) override
    {
        const report_frame report = d_codec.unpack_report(frame);
        if (ap_of(frame.peer).value_or(report.ap) != report.ap)
            throw std::invalid_argument("a frame bears the number of another AP");
        {
            const std::lock_guard lock(d_routes_mutex);
            d_routes[report.ap] = { frame.peer, report.downlink };
        }
        message_port_pub(report.port, report.message);
    }

    const frame_codec d_codec;
    mutable std::mutex d_routes_mutex;
    std::vector<route> d_routes;
};

} // namespace

fronthaul::sptr fronthaul::at_ap(plan::sptr plan, const std::string& network, int ap)
{
    return gnuradio::make_block_sptr<ap_fronthaul>(wideband(plan), network, ap);
}

fronthaul::sptr fronthaul::at_tracker(plan::sptr plan, const std::string& network)
{
    return gnuradio::make_block_sptr<tracker_fronthaul>(wideband(plan), network);
}

bool fronthaul::take(host_message& message)
{
    if (!message.payload)
        return false;
    d_bytes_taken += message.payload->size() + message.header.size();
    take_frame(message);
    return true;
}

void fronthaul::send(const std::string& peer, const std::function<host_message()>& pack)
{
    const auto through = socket();
    if (!through)
        return;
    try {
        host_message frame = pack();
        frame.peer = peer;
        d_bytes_sent += frame.payload->size() + frame.header.size();
        through->send(std::move(frame));
    } catch (const std::exception& fault) {
        through->report("", std::string("a frame could not be sent: ") + fault.what());
    }
}

void fronthaul::report(const std::string& peer, const std::string& fault)
{
    if (const auto through = socket())
        through->report(peer, fault);
}

} // namespace gr::tddcal
