// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_codec.h"

#include "runtime/messages.h"
#include "wire_json.h"

#include <algorithm>
#include <map>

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

void write_column(wire::writer& out, const column& form, const pmt::pmt_t& values)
{
    const std::string name = pmt::symbol_to_string(form.key);
    if (form.holds == element::complex) {
        out.put(name, pmt::c32vector_elements(values));
    } else if (form.holds == element::ap) {
        out.put(name, pmt::s32vector_elements(values));
    } else if (form.holds == element::flag) {
        out.put(name, pmt::u8vector_elements(values));
    } else {
        std::vector<std::optional<double>> reals;
        for (const double each : pmt::f64vector_elements(values)) {
            const bool is_null = form.holds == element::real_or_infinite && std::isinf(each);
            reals.push_back(is_null ? std::nullopt : std::optional(each));
        }
        out.put(name, reals);
    }
}

template <class Value, class Read>
std::vector<Value> read_values(const std::vector<wire::value>& values, Read read)
{
    std::vector<Value> found(values.size());
    std::transform(values.begin(), values.end(), found.begin(),
                   [&](wire::value each) { return static_cast<Value>(read(each)); });
    return found;
}

pmt::pmt_t read_column(element holds, const std::vector<wire::value>& values, int aps)
{
    using namespace wire;
    const auto index = [&](value each) { return whole(each, holds == element::ap ? aps : 2); };
    const auto real = [&](value each) {
        return holds == element::real_or_infinite && each == "null" ? INFINITY : number(each);
    };
    if (holds == element::complex)
        return pmt::init_c32vector(values.size(), read_values<gr_complex>(values, complex_number));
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
    wire::writer out(pmt::symbol_to_string(port), d_network);
    out.put("slot", pmt::to_uint64(value(names().slot)));
    if (port == names().measurements)
        out.put("rx", pmt::to_long(value(names().rx)));
    for (const column& each : columns_of(port)) {
        if (!each.comes_with || entries.count(each.comes_with))
            write_column(out, each, value(each.key));
    }
    return out.finish();
}

std::optional<pmt::pmt_t> slot_codec::decode(const pmt::pmt_t& port, std::string_view text) const
{
    using namespace wire;
    const fields body(text, d_network);
    if (!is_word(body["type"], pmt::symbol_to_string(port)))
        return std::nullopt;
    const auto at = [&](const pmt::pmt_t& key) { return body[pmt::symbol_to_string(key)]; };
    pmt::pmt_t message = pmt::make_dict();
    const auto put = [&](const pmt::pmt_t& key, const pmt::pmt_t& entry) {
        message = pmt::acons(key, entry, message);
    };
    put(names().slot, pmt::from_uint64(whole(at(names().slot), slot_limit)));
    if (port == names().measurements)
        put(names().rx, pmt::from_long(whole(at(names().rx), d_aps)));
    for (const column& each : columns_of(port)) {
        if (each.comes_with && !body.find(pmt::symbol_to_string(each.comes_with)))
            continue;
        const std::size_t length = each.as_long_as ? list(at(each.as_long_as)).size() : d_aps;
        put(each.key, read_column(each.holds, list(at(each.key), length), d_aps));
    }
    return message;
}

} // namespace gr::tddcal
