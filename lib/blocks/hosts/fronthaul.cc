// SPDX-License-Identifier: GPL-3.0-or-later
#include "fronthaul.h"

#include "blocks/wideband/grid_sink.h"
#include "blocks/wideband/grid_tools.h"
#include "report_batch.h"
#include "runtime/grid_outlet.h"

namespace gr::tddcal {
namespace {

class ap_fronthaul : public fronthaul
{
public:
    ap_fronthaul(const plan::sptr& plan, const host_codec& codec, int ap)
        : fronthaul("ap_fronthaul", plan, no_streams(), streams(1)), d_ap(ap), d_codec(codec),
          d_outlet(*this, 2 * plan->latency + 1) // the modulator takes no grid from further ahead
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
            send("", [&] { return d_codec.pack(port, message); });
    }

    bool start() override
    {
        d_outlet.start();
        return fronthaul::start();
    }

    bool stop() override
    {
        d_outlet.stop();
        return fronthaul::stop();
    }

    int general_work(int, gr_vector_int&, gr_vector_const_void_star&, gr_vector_void_star&) override
    {
        return d_outlet.work();
    }

private:
    void take_frame(const wire::fields& header, host_message& message) override
    {
        const downlink_frame frame = d_codec.open_downlink(header, message, d_ap);
        const auto write = [&](gr_complex* out) -> grid_outlet::tags {
            frame.unpack(out);
            return { { names().tdd_slot, pmt::from_uint64(frame.slot) } };
        };
        if (!d_outlet.put(static_cast<int>(frame.elements), write))
            report("", "newer frames had come by the end of a stall");
    }

    const int d_ap;
    const host_codec d_codec;
    grid_outlet d_outlet;
};

class tracker_fronthaul : public fronthaul, public grid_sink
{
public:
    tracker_fronthaul(const plan::sptr& plan, const host_codec& codec)
        : fronthaul("fronthaul", plan, streams(plan->aps()), no_streams()), d_codec(codec)
    {
        message_port_register_out(names().estimates);
        message_port_register_out(grid_names().uplink);
    }

    //! If it alone reads a precoder's outputs, that sends each grid itself, as soon as it is ready.
    bool start() override
    {
        const auto precoder =
            std::dynamic_pointer_cast<joint_precoder>(detail()->input(0)->buffer()->link());
        bool is_alone = bool(precoder);
        for (int ap = 0; is_alone && ap < d_plan->aps(); ++ap) {
            const auto buffer = detail()->input(ap)->buffer();
            is_alone = ap < precoder->detail()->noutputs() &&
                       buffer == precoder->detail()->output(ap) && buffer->nreaders() == 1;
        }
        if (is_alone)
            divert_grids(*precoder, std::dynamic_pointer_cast<grid_sink>(shared_from_this()));
        return fronthaul::start();
    }

    void take_grid(std::int64_t slot, int ap, const gr_complex* grid, int elements) override
    {
        const auto through = socket();
        if (const std::string peer = through ? through->holders.of(ap) : ""; !peer.empty())
            send(peer, [&] { return d_codec.pack_downlink(slot, ap, grid, elements); });
    }

    bool holds_messages() const override { return d_estimates.holds() || d_uplinks.holds(); }

    void release_messages() override
    {
        d_estimates.release(*this);
        d_uplinks.release(*this);
    }

    //! The precoder writes whole grids, each tagged with its length.
    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        for (int ap = 0; ap < d_plan->aps(); ++ap) {
            const pmt::pmt_t slot = tag_value(ap, names().tdd_slot),
                             length = tag_value(ap, grid_names().tdd_grid_length);
            const long elements = pmt::is_integer(length) ? pmt::to_long(length) : 0;
            if (!pmt::is_uint64(slot) || elements <= 0 || elements > ninput_items[ap])
                return fail("its inputs must be the outputs of a joint_precoder");
            take_grid(static_cast<std::int64_t>(pmt::to_uint64(slot)), ap,
                      static_cast<const gr_complex*>(input_items[ap]), static_cast<int>(elements));
            consume(ap, static_cast<int>(elements));
        }
        return 0;
    }

private:
    //! Of an input's next item; PMT_NIL if it has none.
    pmt::pmt_t tag_value(int ap, const pmt::pmt_t& key)
    {
        get_tags_in_window(d_tags, ap, 0, 1, key);
        return d_tags.empty() ? pmt::PMT_NIL : d_tags.back().value;
    }

    void take_frame(const wire::fields& header, host_message& frame) override
    {
        const std::string& type = wire::get<std::string>(header, "type");
        wire::require(type == "uplink" || type == "estimates", "the tracker takes no such frame");
        const pmt::pmt_t port = type == "uplink" ? grid_names().uplink : names().estimates;
        const pmt::pmt_t report = d_codec.unpack(port, header, frame, d_writers[type == "uplink"]);
        if (const auto through = socket())
            through->holders.speak_for(wire::get<std::int64_t>(header, "ap"), frame.peer);
        (type == "uplink" ? d_uplinks : d_estimates)
            .add(*this, wire::get<std::int64_t>(header, "slot"), report);
    }

    const host_codec d_codec;
    report_batch d_estimates{ names().estimates }, d_uplinks{ grid_names().uplink };
    message_writer d_writers[2]; //!< one for each shape of report
    std::vector<gr::tag_t> d_tags;
};

} // namespace

fronthaul::sptr fronthaul::at_ap(const host_codec& codec, int ap)
{
    return gnuradio::make_block_sptr<ap_fronthaul>(wideband(codec.network_plan()), codec, ap);
}

fronthaul::sptr fronthaul::at_tracker(const host_codec& codec)
{
    return gnuradio::make_block_sptr<tracker_fronthaul>(wideband(codec.network_plan()), codec);
}

bool fronthaul::take(const wire::fields& header, host_message& message)
{
    if (!message.payload)
        return false;
    d_bytes_taken += message.payload->size() + message.header.size();
    take_frame(header, message);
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
