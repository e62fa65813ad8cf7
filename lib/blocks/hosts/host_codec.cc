// SPDX-License-Identifier: GPL-3.0-or-later
#include "host_codec.h"

#include "core/grid_levels.h"
#include "runtime/dict_entries.h"
#include "runtime/grid_messages.h"
#include "runtime/messages.h"

#include <boost/container/flat_map.hpp>

#include <algorithm>
#include <cstring>

namespace gr::tddcal {
namespace {

using wire::require;
using lengths = boost::container::small_flat_map<const pmt::pmt_base*, std::size_t, 16>;

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "vectors cross as they lie in memory");

constexpr double real_limit = 1e30; // so that products of a few values are finite
constexpr double scale_limit = 1e9; // so that a grid's energy is finite
constexpr const char* wrong_length = "a frame is not as long as its header says";

enum class form {
    ap,
    count,
    real,
    // Vectors, as binary values:
    aps,
    reals,
    reals_or_infinite,
    complexes,
    flags,
    // A complex vector as 16-bit integers in the payload, with its length and scale in the header.
    levels,
};

struct entry {
    pmt::pmt_t key;
    form holds;
    pmt::pmt_t as_long_as{}; //!< an earlier key; its own for any length; none for one for each AP
    pmt::pmt_t comes_with{}; //!< for one that may be left out, the key whose presence tells
    std::string name = pmt::symbol_to_string(key);
    std::string comes_with_name = comes_with ? pmt::symbol_to_string(comes_with) : "";
};

const std::vector<entry>& entries_of(const pmt::pmt_t& port)
{
    const symbols& n = names();
    static const std::vector<entry> measured{
        { n.rx, form::ap },
        { n.tx, form::aps, n.tx },
        { n.time, form::reals, n.tx },
        { n.phase, form::reals, n.tx },
        { n.variance, form::reals, n.tx },
        { n.frequency, form::reals, n.tx },
        { n.frequency_variance, form::reals_or_infinite, n.tx },
        { n.delay, form::reals, n.tx },
        { n.sounding, form::complexes, n.sounding, n.sounding },
        { n.response, form::complexes, n.response, n.response },
        { n.noise, form::reals, n.tx, n.response },
        { n.astray_tx, form::aps, n.astray_tx, n.astray_tx },
        { n.astray_delay, form::reals, n.astray_tx, n.astray_tx },
        { n.gain_steps, form::count, {}, n.gain_steps },
        { n.gain, form::real, {}, n.gain },
    };
    static const std::vector<entry> corrected{
        { n.phase, form::reals },
        { n.frequency, form::reals },
        { n.variance, form::reals },
        { n.phase_noise, form::reals },
        { n.frequency_variance, form::reals },
        { n.wander, form::reals },
        { n.locked, form::flags },
        { n.timing, form::reals, {}, n.timed },
        { n.timed, form::flags, {}, n.timed },
        { n.front_end_delay, form::reals, {}, n.front_end_delay },
        { n.bypassed, form::flags, {}, n.bypassed },
    };
    static const std::vector<entry> sounded{
        { n.ap, form::ap },
        { n.noise, form::real },
        { n.variance, form::real },
        { n.frequency, form::real, {}, n.frequency },
        { n.tx, form::aps, n.tx },
        { grid_names().chain_noise, form::reals, n.tx },
        { n.channel, form::levels },
        { grid_names().grid, form::levels },
        { grid_names().chains, form::levels },
    };
    return port == n.measurements ? measured : port == n.corrections ? corrected : sounded;
}

template <class Element>
wire::bytes bytes_of(const Element* (*elements)(pmt::pmt_t, std::size_t&), const pmt::pmt_t& vector)
{
    std::size_t size = 0;
    const auto* first = reinterpret_cast<const std::uint8_t*>(elements(vector, size));
    return { first, first + size * sizeof(Element) };
}

wire::value written(form holds, const pmt::pmt_t& value)
{
    switch (holds) {
    case form::ap:
    case form::count:
        return std::int64_t(pmt::to_long(value));
    case form::real:
        return pmt::to_double(value);
    case form::aps:
        return bytes_of<std::int32_t>(pmt::s32vector_elements, value);
    case form::complexes:
        return bytes_of<gr_complex>(pmt::c32vector_elements, value);
    case form::flags:
        return bytes_of<std::uint8_t>(pmt::u8vector_elements, value);
    default:
        return bytes_of<double>(pmt::f64vector_elements, value);
    }
}

//! Returns its length.
template <class Element, class Check>
std::size_t
read_vector(const entry& of, const wire::fields& header, message_writer& to, Check is_valid)
{
    const auto& data = wire::get<wire::bytes>(header, of.name);
    const std::size_t size = data.size() / sizeof(Element);
    Element* all = to.add<Element>(of.key, size);
    std::copy_n(data.begin(), size * sizeof(Element), reinterpret_cast<std::uint8_t*>(all));
    if (data.size() % sizeof(Element) != 0 || !std::all_of(all, all + size, is_valid))
        throw std::invalid_argument(of.name + " holds a value that is out of range");
    return size;
}

//! Returns its length, if it is a vector.
std::optional<std::size_t>
read_entry(const entry& of, const wire::fields& header, int aps, message_writer& to)
{
    const auto is_real = [](double each) { return std::abs(each) < real_limit; };
    switch (of.holds) {
    case form::ap:
    case form::count:
        to.put(of.key, pmt::from_long(wire::get<std::int64_t>(
                           header, of.name, 0, of.holds == form::ap ? aps : INT32_MAX)));
        return std::nullopt;
    case form::real:
        to.put(of.key, pmt::from_double(wire::get(header, of.name, -real_limit, real_limit)));
        return std::nullopt;
    case form::aps:
        return read_vector<std::int32_t>(of, header, to,
                                         [&](int each) { return each >= 0 && each < aps; });
    case form::complexes:
        return read_vector<gr_complex>(of, header, to, [&](gr_complex each) {
            return is_real(each.real()) && is_real(each.imag());
        });
    case form::flags:
        return read_vector<std::uint8_t>(of, header, to, [](int each) { return each < 2; });
    default:
        return read_vector<double>(of, header, to, [&](double each) {
            return is_real(each) || (of.holds == form::reals_or_infinite && each == INFINITY);
        });
    }
}

struct named_grid {
    std::string name;
    const gr_complex* values;
    std::size_t size;
};

//! Adds their lengths and scales to the header.
zmq::message_t
payload_of(const std::vector<named_grid>& grids, level_format format, wire::fields& header)
{
    std::size_t bytes = 0;
    for (const named_grid& each : grids)
        bytes += level_bytes(format, each.size);
    zmq::message_t payload(bytes);
    char* out = payload.data<char>();
    for (const named_grid& each : grids) {
        header[each.name + "_length"] = std::int64_t(each.size);
        header[each.name + "_scale"] = double(to_levels(format, each.values, each.size, out));
        out += level_bytes(format, each.size);
    }
    return payload;
}

std::size_t length_of(const wire::fields& header, const std::string& name)
{
    return wire::get<std::int64_t>(header, name + "_length", 0, INT32_MAX);
}

float scale_of(const wire::fields& header, const std::string& name)
{
    return static_cast<float>(wire::get(header, name + "_scale", 0.0, scale_limit));
}

//! Takes one vector off the front of a payload, and returns its length.
std::size_t
take_levels(const entry& of, const wire::fields& header, std::string_view& rest, message_writer& to)
{
    const std::size_t size = length_of(header, of.name);
    const std::size_t bytes = level_bytes(level_format::plain, size);
    require(bytes <= rest.size(), wrong_length);
    const float scale = scale_of(header, of.name);
    if (gr_complex* out = to.add<gr_complex>(of.key, size); size > 0)
        from_levels(level_format::plain, rest.data(), size, scale, out);
    rest.remove_prefix(bytes);
    return size;
}

} // namespace

void downlink_frame::unpack(gr_complex* grid) const
{
    from_levels(level_format::blocks, levels.data(), elements, scale, grid);
}

host_codec::host_codec(plan::sptr plan, std::string network)
    : d_plan(std::move(plan)), d_network(std::move(network))
{
}

std::size_t host_codec::largest_grid() const
{
    require(bool(d_plan->ofdm), "a narrowband network has no grids");
    return d_plan->ofdm->symbols.size() * d_plan->ofdm->subcarriers * d_plan->antennas;
}

wire::fields host_codec::begin(const std::string& type, std::uint64_t slot) const
{
    wire::fields header;
    header.emplace("type", type);
    header.emplace("network", d_network);
    header.emplace("slot", std::int64_t(slot));
    return header;
}

std::uint64_t host_codec::checked_slot(const wire::fields& header) const
{
    require(wire::get<std::string>(header, "network") == d_network,
            "it comes from a host with another scenario");
    return wire::get<std::int64_t>(header, "slot", 0, slot_numbers);
}

host_message host_codec::pack(const pmt::pmt_t& port, const pmt::pmt_t& message) const
{
    const entries values(message);
    host_message packed;
    packed.slot = values.slot();
    wire::fields header = begin(pmt::symbol_to_string(port), packed.slot);
    std::vector<named_grid> grids;
    for (const entry& each : entries_of(port)) {
        if (each.comes_with && !values.has(each.comes_with))
            continue;
        const pmt::pmt_t& value = values[each.key];
        if (each.holds == form::levels) {
            named_grid& grid = grids.emplace_back();
            grid.name = each.name;
            grid.values = pmt::c32vector_elements(value, grid.size);
        } else {
            header.emplace(each.name, written(each.holds, value));
        }
    }
    if (!grids.empty())
        packed.payload = payload_of(grids, level_format::plain, header);
    packed.header = wire::encode(std::move(header));
    return packed;
}

pmt::pmt_t host_codec::unpack(const pmt::pmt_t& port,
                              const wire::fields& header,
                              const host_message& message,
                              message_writer& writer) const
{
    writer.begin();
    writer.put(names().slot, pmt::from_uint64(checked_slot(header)));
    std::string_view rest = message.payload ? message.payload->to_string_view() : "";
    lengths found;
    const auto length = [&](const pmt::pmt_t& key) { return found[key.get()]; };
    for (const entry& each : entries_of(port)) {
        if (each.comes_with && !header.count(each.comes_with_name))
            continue;
        const bool is_grid = each.holds == form::levels;
        const auto size = is_grid ? take_levels(each, header, rest, writer)
                                  : read_entry(each, header, d_plan->aps(), writer);
        found[each.key.get()] = size.value_or(0);
        if (!is_grid && size &&
            *size != (each.as_long_as ? length(each.as_long_as) : std::size_t(d_plan->aps())))
            throw std::invalid_argument(each.name + " has the wrong length");
    }
    require(rest.empty(), wrong_length);
    if (port != names().measurements && port != names().corrections)
        require(length(grid_names().grid) <= largest_grid() &&
                    length(names().channel) ==
                        std::size_t(d_plan->ues) * d_plan->antennas * d_plan->ofdm->subcarriers,
                "a frame's vectors do not fit the network");
    return writer.finish();
}

host_message host_codec::pack_downlink(std::uint64_t slot,
                                       int ap,
                                       const gr_complex* grid,
                                       std::size_t elements) const
{
    wire::fields header = begin("downlink", slot);
    header["ap"] = std::int64_t(ap);
    host_message packed;
    packed.slot = static_cast<std::int64_t>(slot);
    packed.payload = payload_of({ { "grid", grid, elements } }, level_format::blocks, header);
    packed.header = wire::encode(std::move(header));
    return packed;
}

downlink_frame
host_codec::open_downlink(const wire::fields& header, host_message& frame, int ap) const
{
    const std::uint64_t slot = checked_slot(header);
    const std::size_t elements = length_of(header, "grid");
    require(wire::get<std::string>(header, "type") == "downlink" &&
                wire::get<std::int64_t>(header, "ap") == ap && elements > 0 &&
                elements <= largest_grid(),
            "an AP takes only its own downlink, a slot at a time");
    require(frame.payload->size() == level_bytes(level_format::blocks, elements), wrong_length);
    return { slot, elements, scale_of(header, "grid"), std::move(*frame.payload) };
}

} // namespace gr::tddcal
