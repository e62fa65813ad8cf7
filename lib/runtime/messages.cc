// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"

#include "dict_entries.h"

#include <algorithm>
#include <functional>
#include <stdexcept>

namespace gr::tddcal {
namespace {

void begin_message(message_writer& writer, std::int64_t slot)
{
    writer.begin();
    writer.put(names().slot, pmt::from_uint64(slot));
}

//! One vector from the same part of every item; valid until the next call.
template <class Item, class Part>
const auto& column(const std::vector<Item>& items, Part part)
{
    using value = std::decay_t<std::invoke_result_t<Part, const Item&>>;
    thread_local std::vector<std::conditional_t<std::is_same_v<value, bool>, std::uint8_t, value>>
        values;
    values.clear();
    for (const Item& item : items)
        values.push_back(std::invoke(part, item));
    return values;
}

int decode_ap(long value, const plan& plan)
{
    require(value >= 0 && value < plan.aps());
    return static_cast<int>(value);
}

using measurement_column = std::pair<const pmt::pmt_t symbols::*, double measurement::*>;
constexpr measurement_column measurement_columns[] = {
    { &symbols::time, &measurement::time },
    { &symbols::delay, &measurement::delay },
    { &symbols::phase, &measurement::phase },
    { &symbols::variance, &measurement::variance },
    { &symbols::frequency, &measurement::frequency },
    { &symbols::frequency_variance, &measurement::frequency_variance },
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

void decode_responses(const entries& fields, report& into)
{
    const std::size_t count = into.measurements.size();
    std::size_t size = 0;
    const gr_complex* values = pmt::c32vector_elements(fields[names().response], size);
    require(count > 0 && size > 0 && size % count == 0);
    const double* noise = fields.elements<double>(names().noise, pmt::f64vector_elements, count);
    for (heard_pilot& each : into.measurements) {
        each.response.assign(values, values + size / count);
        values += size / count;
        each.noise = *noise++;
        require(each.has_sound_response());
    }
}

void decode_mistimed(const entries& fields, const plan& plan, report& into)
{
    std::size_t count = 0;
    const std::int32_t* senders = pmt::s32vector_elements(fields[names().astray_tx], count);
    const double* delays =
        fields.elements<double>(names().astray_delay, pmt::f64vector_elements, count);
    require(count < std::size_t(plan.aps()));
    for (std::size_t index = 0; index < count; ++index) {
        heard_pilot& each = into.measurements.emplace_back();
        each.mistimed = true;
        each.tx = decode_ap(senders[index], plan);
        each.rx = into.rx;
        each.delay = delays[index];
        require(each.tx != each.rx && std::abs(each.delay) < plan.slot_samples);
    }
}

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

pmt::pmt_t encode(const report& message, message_writer& writer)
{
    begin_message(writer, message.slot);
    writer.put(names().rx, pmt::from_long(message.rx));
    thread_local std::vector<const heard_pilot*> heard, mistimed;
    thread_local std::vector<gr_complex> responses;
    heard.clear();
    mistimed.clear();
    responses.clear();
    for (const heard_pilot& each : message.measurements) {
        (each.mistimed ? mistimed : heard).push_back(&each);
        responses.insert(responses.end(), each.response.begin(), each.response.end());
    }
    writer.put(names().tx, column(heard, &measurement::tx));
    for (const auto& [key, member] : measurement_columns)
        writer.put(names().*key, column(heard, member));
    if (!responses.empty()) {
        writer.put(names().response, responses);
        writer.put(names().noise, column(heard, &heard_pilot::noise));
    }
    if (!mistimed.empty()) {
        writer.put(names().astray_tx, column(mistimed, &measurement::tx));
        writer.put(names().astray_delay, column(mistimed, &measurement::delay));
    }
    if (!message.sounding.empty())
        writer.put(names().sounding, message.sounding);
    if (message.gain_steps > 0)
        writer.put(names().gain_steps, pmt::from_long(message.gain_steps));
    if (message.gain_db)
        writer.put(names().gain, pmt::from_double(*message.gain_db));
    return writer.finish();
}

pmt::pmt_t encode(const corrections& message, message_writer& writer)
{
    begin_message(writer, message.slot);
    for (const auto& [key, member] : estimate_columns)
        writer.put(names().*key, column(message.aps, member));
    writer.put(names().locked, column(message.aps, &ap_estimate::locked));
    if (!message.timing.empty()) {
        writer.put(names().timing,
                   column(message.timing, [](const auto& error) { return error.value_or(0); }));
        writer.put(names().timed,
                   column(message.timing, [](const auto& error) { return error.has_value(); }));
    }
    if (!message.front_end_delays.empty())
        writer.put(names().front_end_delay, message.front_end_delays);
    if (!message.bypassed.empty())
        writer.put(names().bypassed, message.bypassed);
    return writer.finish();
}

pmt::pmt_t encode(const channel_estimate& message, message_writer& writer)
{
    begin_message(writer, message.slot);
    writer.put(names().ap, pmt::from_long(message.ap));
    writer.put(names().channel, message.channel);
    return writer.finish();
}

pmt::pmt_t encode(const applied_correction& message, message_writer& writer)
{
    begin_message(writer, message.slot);
    writer.put(names().ap, pmt::from_long(message.ap));
    writer.put(names().phase, pmt::from_double(message.estimate.phase));
    writer.put(names().frequency, pmt::from_double(message.estimate.frequency));
    writer.put(names().variance, pmt::from_double(message.estimate.variance));
    writer.put(names().locked, pmt::from_bool(message.estimate.locked));
    writer.put(names().beam, message.beam);
    return writer.finish();
}

std::int64_t decode_slot(const pmt::pmt_t& value)
{
    const std::uint64_t slot = pmt::to_uint64(value);
    require(slot < slot_numbers);
    return static_cast<std::int64_t>(slot);
}

report decode_report(const pmt::pmt_t& message, const plan& plan)
{
    const entries fields(message);
    report result{ fields.slot(), decode_ap(pmt::to_long(fields[names().rx]), plan), {}, {} };
    std::size_t count = 0;
    const std::int32_t* senders = pmt::s32vector_elements(fields[names().tx], count);
    require(count < std::size_t(plan.aps()));
    result.measurements.resize(count);
    for (const auto& [key, member] : measurement_columns) {
        const double* values =
            fields.elements<double>(names().*key, pmt::f64vector_elements, count);
        for (auto& each : result.measurements)
            each.*member = *values++;
    }
    for (auto& each : result.measurements) {
        each.rx = result.rx;
        each.tx = decode_ap(*senders++, plan);
        require(each.valid() && each.tx != each.rx && each.time >= 0 &&
                each.time < plan.slot_samples);
    }
    if (fields.has(names().response))
        decode_responses(fields, result);
    if (fields.has(names().astray_tx))
        decode_mistimed(fields, plan, result);
    if (fields.has(names().gain_steps))
        result.gain_steps = pmt::to_long(fields[names().gain_steps]);
    if (fields.has(names().gain))
        result.gain_db = pmt::to_double(fields[names().gain]);
    return result;
}

channel_estimate decode_estimate(const pmt::pmt_t& message, const plan& plan)
{
    const entries fields(message);
    const std::size_t count = plan.ues * plan.antennas;
    const auto* values =
        fields.elements<gr_complex>(names().channel, pmt::c32vector_elements, count);
    require(std::all_of(values, values + count,
                        [](gr_complex value) { return std::isfinite(std::norm(value)); }));
    return { fields.slot(),
             { values, values + count },
             fields.has(names().ap) ? decode_ap(pmt::to_long(fields[names().ap]), plan) : -1 };
}

applied_correction decode_applied(const pmt::pmt_t& message, const plan& plan)
{
    const entries fields(message);
    const auto* beam =
        fields.elements<gr_complex>(names().beam, pmt::c32vector_elements, plan.antennas);
    return { fields.slot(),
             decode_ap(pmt::to_long(fields[names().ap]), plan),
             { pmt::to_double(fields[names().phase]), pmt::to_double(fields[names().frequency]),
               pmt::to_double(fields[names().variance]), pmt::to_bool(fields[names().locked]) },
             { beam, beam + plan.antennas } };
}

corrections decode_corrections(const pmt::pmt_t& message, const plan& plan)
{
    const entries fields(message);
    const std::size_t aps = plan.aps();
    corrections result{ fields.slot(), std::vector<ap_estimate>(aps), {} };
    for (const auto& [key, member] : estimate_columns) {
        const double* values = fields.elements<double>(names().*key, pmt::f64vector_elements, aps);
        for (auto& each : result.aps)
            require(std::abs(each.*member = *values++) < 1e9);
    }
    const auto* locked = fields.elements<std::uint8_t>(names().locked, pmt::u8vector_elements, aps);
    for (auto& each : result.aps)
        each.locked = *locked++;

    if (fields.has(names().timed)) {
        const auto* timed =
            fields.elements<std::uint8_t>(names().timed, pmt::u8vector_elements, aps);
        const double* errors =
            fields.elements<double>(names().timing, pmt::f64vector_elements, aps);
        for (std::size_t ap = 0; ap < aps; ++ap) {
            require(std::abs(errors[ap]) < plan.slot_samples);
            result.timing.push_back(timed[ap] ? std::optional(errors[ap]) : std::nullopt);
        }
    }
    if (fields.has(names().front_end_delay)) {
        const double* delays =
            fields.elements<double>(names().front_end_delay, pmt::f64vector_elements, aps);
        result.front_end_delays.assign(delays, delays + aps);
        for (const double delay : result.front_end_delays)
            require(std::abs(delay) < plan.slot_samples);
    }
    if (fields.has(names().bypassed)) {
        const auto* flags =
            fields.elements<std::uint8_t>(names().bypassed, pmt::u8vector_elements, aps);
        result.bypassed.assign(flags, flags + aps);
    }
    return result;
}

} // namespace gr::tddcal
