// SPDX-License-Identifier: GPL-3.0-or-later
#include "frames.h"

#include "runtime/grid_messages.h"
#include "wire_json.h"

#include <array>

namespace gr::tddcal {
namespace {

using namespace wire;

constexpr double scale_limit = 1e9; // so that a grid's energy is finite
constexpr const char* block_format = "blocks8";

struct complex_span {
    const gr_complex* values;
    std::size_t size;
};

//! In the order of the payload.
std::array<pmt::pmt_t, 3> report_vectors()
{
    return { names().channel, grid_names().grid, grid_names().chains };
}

//! Adds their lengths and scales to the header.
message_part packed(const std::vector<complex_span>& vectors, level_format format, writer& header)
{
    std::size_t bytes = 0;
    for (const complex_span& each : vectors)
        bytes += level_bytes(format, each.size);
    message_part payload(bytes);
    char* out = payload.data();
    std::vector<std::size_t> lengths;
    std::vector<float> scales;
    for (const complex_span& each : vectors) {
        lengths.push_back(each.size);
        scales.push_back(to_levels(format, each.values, each.size, out));
        out += level_bytes(format, each.size);
    }
    header.put("lengths", lengths).put("scales", scales);
    return payload;
}

struct packed_vector {
    const char* levels;
    std::size_t size;
    float scale;
};

std::vector<packed_vector> vectors_in(const message_part& payload,
                                      const fields& header,
                                      level_format format,
                                      std::size_t count)
{
    const auto lengths = list(header["lengths"], count);
    const auto scales = list(header["scales"], count);
    const char* mismatch = "a frame is not as long as its header says";
    std::vector<packed_vector> vectors;
    std::size_t bytes = 0;
    for (std::size_t i = 0; i < count; ++i) {
        require(bytes <= payload.size(), mismatch);
        vectors.push_back({ payload.data() + bytes, whole(lengths[i], INT32_MAX),
                            static_cast<float>(number(scales[i], 0, scale_limit)) });
        bytes += level_bytes(format, vectors.back().size);
    }
    require(bytes == payload.size(), mismatch);
    return vectors;
}

pmt::pmt_t unpacked(const packed_vector& from)
{
    const pmt::pmt_t vector = pmt::make_c32vector(from.size, 0);
    std::size_t size = 0;
    if (from.size > 0)
        from_levels(level_format::plain, from.levels, from.size, from.scale,
                    pmt::c32vector_writable_elements(vector, size));
    return vector;
}

} // namespace

frame_codec::frame_codec(plan::sptr plan, std::string network)
    : d_plan(std::move(plan)), d_network(std::move(network))
{
}

std::size_t frame_codec::largest_grid() const
{
    return d_plan->ofdm->symbols.size() * d_plan->ofdm->subcarriers * d_plan->antennas;
}

host_message frame_codec::pack_downlink(std::uint64_t slot,
                                        int ap,
                                        const gr_complex* grid,
                                        std::size_t elements,
                                        level_format format) const
{
    writer header("downlink", d_network);
    header.put("slot", slot).put("ap", ap);
    if (format == level_format::blocks)
        header.put("format", block_format);
    message_part payload = packed({ { grid, elements } }, format, header);
    return { "", std::move(payload), message_part(header.finish()) };
}

downlink_frame frame_codec::open_downlink(host_message& frame, int ap) const
{
    const fields header(frame.header.text(), d_network);
    const bool has_format = header.find("format").has_value();
    require(!has_format || is_word(header["format"], block_format), "a frame's format is unknown");
    const level_format format = has_format ? level_format::blocks : level_format::plain;
    const char* foreign = "an AP takes only its own downlink, a slot at a time";
    require(is_word(header["type"], "downlink") && header["ap"] == std::to_string(ap), foreign);
    const packed_vector grid = vectors_in(*frame.payload, header, format, 1).front();
    require(grid.size > 0 && grid.size <= largest_grid(), foreign);
    return { whole(header["slot"], slot_limit), grid.size, format, grid.scale,
             std::move(*frame.payload) };
}

host_message frame_codec::pack_report(const pmt::pmt_t& port, const pmt::pmt_t& message) const
{
    const auto value = [&](const pmt::pmt_t& key) {
        return pmt::dict_ref(message, key, pmt::PMT_NIL);
    };
    writer header(pmt::symbol_to_string(port), d_network);
    header.put("slot", pmt::to_uint64(value(names().slot)))
        .put("ap", pmt::to_long(value(names().ap)))
        .put("noise", pmt::to_double(value(names().noise)))
        .put("variance", pmt::to_double(value(names().variance)))
        .put("tx", pmt::s32vector_elements(value(names().tx)))
        .put("chain_noise", pmt::f64vector_elements(value(grid_names().chain_noise)))
        .put("reads", block_format);
    if (const pmt::pmt_t frequency = value(names().frequency); !pmt::is_null(frequency))
        header.put("frequency", pmt::to_double(frequency));
    std::vector<complex_span> vectors;
    for (const pmt::pmt_t& key : report_vectors()) {
        complex_span& each = vectors.emplace_back();
        each.values = pmt::c32vector_elements(value(key), each.size);
    }
    message_part payload = packed(vectors, level_format::plain, header);
    return { "", std::move(payload), message_part(header.finish()) };
}

report_frame frame_codec::unpack_report(const host_message& frame) const
{
    const fields header(frame.header.text(), d_network);
    const bool is_uplink = is_word(header["type"], "uplink");
    require(is_uplink || is_word(header["type"], "estimates"), "the tracker takes no such frame");
    const auto vectors = vectors_in(*frame.payload, header, level_format::plain, 3);
    require(vectors[0].size ==
                    std::size_t(d_plan->ues) * d_plan->antennas * d_plan->ofdm->subcarriers &&
                vectors[1].size <= largest_grid(),
            "a frame's vectors do not fit the network");
    std::vector<std::int32_t> senders;
    for (const wire::value each : list(header["tx"]))
        senders.push_back(whole(each, d_plan->aps()));
    std::vector<double> noises;
    for (const wire::value each : list(header["chain_noise"], senders.size()))
        noises.push_back(number(each, 0));

    const int ap = whole(header["ap"], d_plan->aps());
    pmt::pmt_t message = pmt::make_dict();
    const auto put = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
        message = pmt::acons(key, value, message);
    };
    put(names().slot, pmt::from_uint64(whole(header["slot"], slot_limit)));
    put(names().ap, pmt::from_long(ap));
    put(names().noise, pmt::from_double(number(header["noise"], 0)));
    put(names().variance, pmt::from_double(number(header["variance"], 0)));
    const bool has_frequency = header.find("frequency").has_value();
    put(names().frequency,
        pmt::from_double(has_frequency ? number(header["frequency"], -4, 4) : 0));
    put(names().tx, pmt::init_s32vector(senders.size(), senders));
    put(grid_names().chain_noise, pmt::init_f64vector(noises.size(), noises));
    const auto keys = report_vectors();
    for (std::size_t i = 0; i < keys.size(); ++i)
        put(keys[i], unpacked(vectors[i]));
    const bool reads_blocks = is_word(header.find("reads").value_or(""), block_format);
    return { is_uplink ? grid_names().uplink : names().estimates, message, ap,
             reads_blocks ? level_format::blocks : level_format::plain };
}

} // namespace gr::tddcal
