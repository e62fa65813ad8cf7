// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"

#include <algorithm>
#include <functional>
#include <stdexcept>

namespace gr::tddcal {
namespace {

void require(bool condition)
{
    if (!condition)
        throw std::invalid_argument("malformed message");
}

void put(pmt::pmt_t& dict, const pmt::pmt_t& key, const pmt::pmt_t& value)
{
    dict = pmt::dcons(pmt::cons(key, value), dict); // the keys are distinct, so skip the search
}

pmt::pmt_t start_message(std::int64_t slot)
{
    pmt::pmt_t dict = pmt::make_dict();
    put(dict, names().slot, pmt::from_uint64(slot));
    return dict;
}

pmt::pmt_t field(const pmt::pmt_t& dict, const pmt::pmt_t& key)
{
    return pmt::dict_ref(dict, key, pmt::PMT_NIL);
}

//! One vector from the same part of every item.
template <class Item, class Part>
pmt::pmt_t column(const std::vector<Item>& items, Part part)
{
    using value = std::decay_t<std::invoke_result_t<Part, const Item&>>;
    thread_local std::vector<std::conditional_t<std::is_same_v<value, bool>, std::uint8_t, value>>
        values;
    values.clear();
    for (const Item& item : items)
        values.push_back(std::invoke(part, item));
    if constexpr (std::is_same_v<value, bool>)
        return pmt::init_u8vector(values.size(), values);
    else if constexpr (std::is_same_v<value, int>)
        return pmt::init_s32vector(values.size(), values);
    else
        return pmt::init_f64vector(values.size(), values);
}

pmt::pmt_t sized_field(const pmt::pmt_t& dict, const pmt::pmt_t& key, std::size_t size)
{
    pmt::pmt_t value = field(dict, key);
    require(pmt::is_uniform_vector(value) && pmt::length(value) == size);
    return value;
}

int decode_ap(long value, const plan& plan)
{
    require(value >= 0 && value < plan.aps());
    return static_cast<int>(value);
}

using measurement_column = std::pair<const pmt::pmt_t symbols::*, double measurement::*>;
constexpr measurement_column measurement_columns[] = {
    { &symbols::time, &measurement::time },
    { &symbols::phase, &measurement::phase },
    { &symbols::variance, &measurement::variance },
    { &symbols::frequency, &measurement::frequency },
    { &symbols::frequency_variance, &measurement::frequency_variance },
    { &symbols::delay, &measurement::delay },
};

using estimate_column = std::pair<const pmt::pmt_t symbols::*, double ap_estimate::*>;
constexpr estimate_column estimate_columns[] = {
    { &symbols::phase, &ap_estimate::phase },
    { &symbols::frequency, &ap_estimate::frequency },
    { &symbols::variance, &ap_estimate::variance },
    { &symbols::phase_noise, &ap_estimate::phase_noise },
    { &symbols::frequency_variance, &ap_estimate::frequency_variance },
    { &symbols::wander, &ap_estimate::wander },
};

} // namespace

const symbols& names()
{
    static const symbols all;
    return all;
}

const pmt::pmt_t& period_name(period_kind kind)
{
    static const pmt::pmt_t all[] = {
        pmt::intern("uplink_pilot"),
        pmt::intern("uplink"),
        pmt::intern("calibration_listen"),
        pmt::intern("uplink_idle"),
        pmt::intern("guard"),
        pmt::intern("downlink"),
        pmt::intern("demod_pilot"),
        pmt::intern("calibration_send"),
        pmt::intern("downlink_idle"),
    };
    return all[static_cast<int>(kind)];
}

pmt::pmt_t encode(const report& message)
{
    pmt::pmt_t dict = start_message(message.slot);
    put(dict, names().rx, pmt::from_long(message.rx));
    put(dict, names().tx, column(message.measurements, &measurement::tx));
    for (const auto& [key, member] : measurement_columns)
        put(dict, names().*key, column(message.measurements, member));
    if (!message.sounding.empty())
        put(dict, names().sounding, pmt::init_c32vector(message.sounding.size(), message.sounding));
    return dict;
}

pmt::pmt_t encode(const corrections& message)
{
    pmt::pmt_t dict = start_message(message.slot);
    for (const auto& [key, member] : estimate_columns)
        put(dict, names().*key, column(message.aps, member));
    put(dict, names().locked, column(message.aps, &ap_estimate::locked));
    if (!message.timing.empty()) {
        put(dict, names().timing,
            column(message.timing, [](const auto& error) { return error.value_or(0); }));
        put(dict, names().timed,
            column(message.timing, [](const auto& error) { return error.has_value(); }));
    }
    return dict;
}

pmt::pmt_t encode(const channel_estimate& message)
{
    pmt::pmt_t dict = start_message(message.slot);
    put(dict, names().channel, pmt::init_c32vector(message.channel.size(), message.channel));
    return dict;
}

pmt::pmt_t encode(const applied_correction& message)
{
    pmt::pmt_t dict = start_message(message.slot);
    put(dict, names().estimate_slot, pmt::from_uint64(message.estimate_slot));
    put(dict, names().ap, pmt::from_long(message.ap));
    put(dict, names().phase, pmt::from_double(message.estimate.phase));
    put(dict, names().frequency, pmt::from_double(message.estimate.frequency));
    put(dict, names().variance, pmt::from_double(message.estimate.variance));
    put(dict, names().locked, pmt::from_bool(message.estimate.locked));
    return dict;
}

std::int64_t decode_slot(const pmt::pmt_t& value)
{
    const std::uint64_t slot = pmt::to_uint64(value);
    require(slot < (std::uint64_t(1) << 60));
    return static_cast<std::int64_t>(slot);
}

std::int64_t slot_of(const pmt::pmt_t& message)
{
    return decode_slot(field(message, names().slot));
}

report decode_report(const pmt::pmt_t& message, const plan& plan)
{
    report result{
        slot_of(message), decode_ap(pmt::to_long(field(message, names().rx)), plan), {}, {}
    };
    const pmt::pmt_t senders = field(message, names().tx);
    require(pmt::is_s32vector(senders) && pmt::length(senders) < std::size_t(plan.aps()));
    result.measurements.resize(pmt::length(senders));
    for (const auto& [key, member] : measurement_columns) {
        const pmt::pmt_t values = sized_field(message, names().*key, result.measurements.size());
        for (std::size_t i = 0; i < result.measurements.size(); ++i)
            result.measurements[i].*member = pmt::f64vector_ref(values, i);
    }
    for (std::size_t i = 0; i < result.measurements.size(); ++i) {
        auto& each = result.measurements[i];
        each.rx = result.rx;
        each.tx = decode_ap(pmt::s32vector_ref(senders, i), plan);
        require(each.valid() && each.tx != each.rx && each.time >= 0 &&
                each.time < plan.slot_samples);
    }
    return result;
}

channel_estimate decode_estimate(const pmt::pmt_t& message, const plan& plan)
{
    channel_estimate result{ slot_of(message),
                             pmt::c32vector_elements(
                                 sized_field(message, names().channel, plan.ues * plan.antennas)) };
    require(std::all_of(result.channel.begin(), result.channel.end(),
                        [](gr_complex value) { return std::isfinite(std::norm(value)); }));
    return result;
}

applied_correction decode_applied(const pmt::pmt_t& message, const plan& plan)
{
    return { slot_of(message),
             decode_slot(field(message, names().estimate_slot)),
             decode_ap(pmt::to_long(field(message, names().ap)), plan),
             { pmt::to_double(field(message, names().phase)),
               pmt::to_double(field(message, names().frequency)),
               pmt::to_double(field(message, names().variance)),
               pmt::to_bool(field(message, names().locked)) } };
}

ap_estimate decode_correction(const pmt::pmt_t& message, const plan& plan, int ap)
{
    ap_estimate result;
    for (const auto& [key, member] : estimate_columns) {
        result.*member = pmt::f64vector_ref(sized_field(message, names().*key, plan.aps()), ap);
        require(std::abs(result.*member) < 1e9);
    }
    result.locked = pmt::u8vector_ref(sized_field(message, names().locked, plan.aps()), ap);
    return result;
}

std::optional<double> decode_timing(const pmt::pmt_t& message, const plan& plan, int ap)
{
    if (!pmt::dict_has_key(message, names().timed) ||
        !pmt::u8vector_ref(sized_field(message, names().timed, plan.aps()), ap))
        return std::nullopt;
    const double error = pmt::f64vector_ref(sized_field(message, names().timing, plan.aps()), ap);
    require(std::abs(error) < plan.slot_samples);
    return error;
}

} // namespace gr::tddcal
