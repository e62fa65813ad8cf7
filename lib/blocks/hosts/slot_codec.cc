// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_codec.h"

#include "runtime/messages.h"
#include "wire_json.h"

#include <spdlog/fmt/fmt.h>

namespace gr::tddcal {
namespace {

enum class element { real, real_or_infinite, complex, ap, flag };

struct column {
    pmt::pmt_t key;
    element holds;
    pmt::pmt_t comes_with{}; //!< for one that may be left out, the key whose presence tells
    pmt::pmt_t as_long_as{}; //!< its own key for any length; none for one entry for each AP
};

const std::vector<column>& columns_of(const pmt::pmt_t& port)
{
    const symbols& n = names();
    static const std::vector<column> measured{
        { n.tx, element::ap, {}, n.tx },
        { n.time, element::real, {}, n.tx },
        { n.phase, element::real, {}, n.tx },
        { n.variance, element::real, {}, n.tx },
        { n.frequency, element::real, {}, n.tx },
        { n.frequency_variance, element::real_or_infinite, {}, n.tx },
        { n.delay, element::real, {}, n.tx },
        { n.sounding, element::complex, n.sounding, n.sounding },
        { n.response, element::complex, n.response, n.response },
        { n.noise, element::real, n.response, n.tx },
        { n.astray_tx, element::ap, n.astray_tx, n.astray_tx },
        { n.astray_delay, element::real, n.astray_tx, n.astray_tx },
    };
    static const std::vector<column> corrected{
        { n.phase, element::real },
        { n.frequency, element::real },
        { n.variance, element::real },
        { n.phase_noise, element::real },
        { n.frequency_variance, element::real },
        { n.wander, element::real },
        { n.locked, element::flag },
        { n.timing, element::real, n.timed },
        { n.timed, element::flag, n.timed },
        { n.front_end_delay, element::real, n.front_end_delay },
    };
    return port == n.measurements ? measured : corrected;
}

template <class Number>
void write_value(std::string& text, Number value)
{
    wire::require(std::isfinite(value), "a value is not finite");
    fmt::format_to(std::back_inserter(text), "{}", +value);
}

void write_value(std::string& text, gr_complex value)
{
    write_value(text += '[', value.real());
    write_value(text += ',', value.imag());
    text += ']';
}

template <class Value>
void write_values(std::string& text, const std::vector<Value>& values, bool may_be_infinite = false)
{
    text += '[';
    for (const Value& value : values) {
        text += text.back() == '[' ? "" : ",";
        if (may_be_infinite && std::isinf(std::abs(value)))
            text += "null";
        else
            write_value(text, value);
    }
    text += ']';
}

void write_column(std::string& text, element holds, const pmt::pmt_t& values)
{
    if (holds == element::complex)
        write_values(text, pmt::c32vector_elements(values));
    else if (holds == element::ap)
        write_values(text, pmt::s32vector_elements(values));
    else if (holds == element::flag)
        write_values(text, pmt::u8vector_elements(values));
    else
        write_values(text, pmt::f64vector_elements(values), holds == element::real_or_infinite);
}

template <class Value, class Read>
std::vector<Value> read_values(const wire::json& values, Read read)
{
    std::vector<Value> found;
    for (const wire::json& each : values)
        found.push_back(static_cast<Value>(read(each)));
    return found;
}

pmt::pmt_t read_column(element holds, const wire::json& values, int aps)
{
    using namespace wire;
    const auto pair = [](const json& each) {
        return std::complex(number(list(each, 2)[0]), number(each[1]));
    };
    const auto index = [&](const json& each) {
        return whole(each, holds == element::ap ? aps : 2);
    };
    const auto real = [&](const json& each) {
        return holds == element::real_or_infinite && each.is_null() ? INFINITY : number(each);
    };
    if (holds == element::complex)
        return pmt::init_c32vector(values.size(), read_values<gr_complex>(values, pair));
    if (holds == element::ap)
        return pmt::init_s32vector(values.size(), read_values<std::int32_t>(values, index));
    if (holds == element::flag)
        return pmt::init_u8vector(values.size(), read_values<std::uint8_t>(values, index));
    return pmt::init_f64vector(values.size(), read_values<double>(values, real));
}

} // namespace

std::string slot_codec::encode(const pmt::pmt_t& port, const pmt::pmt_t& message) const
{
    std::map<pmt::pmt_t, pmt::pmt_t> entries;
    for (pmt::pmt_t rest = message; !pmt::is_null(rest); rest = pmt::cdr(rest))
        entries.emplace(pmt::caar(rest), pmt::cdar(rest));
    const auto value = [&](const pmt::pmt_t& key) {
        wire::require(entries.count(key), "malformed message");
        return entries[key];
    };
    std::string text =
        fmt::format(R"({{"version":{},"network":"{}","type":"{}","slot":{})", wire::version,
                    d_network, pmt::symbol_to_string(port), pmt::to_uint64(value(names().slot)));
    if (port == names().measurements)
        write_value(text += R"(,"rx":)", pmt::to_long(value(names().rx)));
    for (const column& each : columns_of(port)) {
        if (!each.comes_with || entries.count(each.comes_with))
            write_column(text += ",\"" + pmt::symbol_to_string(each.key) + "\":", each.holds,
                         value(each.key));
    }
    return text += '}';
}

std::optional<pmt::pmt_t> slot_codec::decode(const pmt::pmt_t& port, std::string_view text) const
{
    using namespace wire;
    const json body = opened(text, d_network);
    if (field(body, "type") != pmt::symbol_to_string(port))
        return std::nullopt;
    const auto value = [&](const pmt::pmt_t& key) -> const json& {
        return field(body, pmt::symbol_to_string(key).c_str());
    };
    pmt::pmt_t message = pmt::make_dict();
    const auto put = [&](const pmt::pmt_t& key, const pmt::pmt_t& entry) {
        message = pmt::acons(key, entry, message);
    };
    put(names().slot, pmt::from_uint64(whole(value(names().slot), slot_limit)));
    if (port == names().measurements)
        put(names().rx, pmt::from_long(whole(value(names().rx), d_aps)));
    for (const column& each : columns_of(port)) {
        if (each.comes_with && !body.contains(pmt::symbol_to_string(each.comes_with)))
            continue;
        const std::size_t length = each.as_long_as ? value(each.as_long_as).size() : d_aps;
        put(each.key, read_column(each.holds, list(value(each.key), length), d_aps));
    }
    return message;
}

} // namespace gr::tddcal
