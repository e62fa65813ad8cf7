// SPDX-License-Identifier: GPL-3.0-or-later
#include "grid_messages.h"

#include <stdexcept>

namespace gr::tddcal {
namespace {

void expect(bool condition)
{
    if (!condition)
        throw std::invalid_argument("malformed message");
}

//! PMT_NIL, which every reader refuses, if the key is missing.
pmt::pmt_t value_of(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    return pmt::dict_ref(message, key, pmt::PMT_NIL);
}

std::vector<gr_complex> finite_vector(const pmt::pmt_t& message, const pmt::pmt_t& key)
{
    std::size_t size = 0;
    const gr_complex* values = pmt::c32vector_elements(value_of(message, key), size);
    expect(std::isfinite(energy(values, size)));
    return { values, values + size };
}

void begin(message_writer& writer, std::int64_t slot)
{
    writer.begin();
    writer.put(names().slot, pmt::from_uint64(slot));
}

} // namespace

const grid_symbols& grid_names()
{
    static const grid_symbols all;
    return all;
}

pmt::pmt_t encode(const uplink_report& message, message_writer& writer)
{
    begin(writer, message.slot);
    writer.put(names().ap, pmt::from_long(message.ap));
    writer.put(names().noise, pmt::from_double(message.sounded.noise));
    writer.put(names().variance, pmt::from_double(message.sounded.variance));
    writer.put(names().frequency, pmt::from_double(message.sounded.frequency));
    writer.put(names().channel, message.sounded.channel);
    writer.put(grid_names().grid, message.grid);
    std::vector<std::int32_t> senders;
    std::vector<double> noises;
    std::vector<gr_complex> tones;
    for (const chain_responses& each : message.chains) {
        senders.push_back(each.tx);
        noises.push_back(each.noise);
        tones.insert(tones.end(), each.tones.begin(), each.tones.end());
    }
    writer.put(names().tx, senders);
    writer.put(grid_names().chain_noise, noises);
    writer.put(grid_names().chains, tones);
    return writer.finish();
}

pmt::pmt_t encode(const applied_ripple& message, message_writer& writer)
{
    begin(writer, message.slot);
    writer.put(grid_names().ripple, message.ratios);
    return writer.finish();
}

pmt::pmt_t encode(const ue_lock& message, message_writer& writer)
{
    begin(writer, message.slot);
    writer.put(names().locked, pmt::from_bool(message.locked));
    writer.put(names().frequency, pmt::from_double(message.frequency));
    writer.put(grid_names().served, pmt::from_bool(message.served));
    writer.put(grid_names().power_db, pmt::from_double(message.power_db));
    return writer.finish();
}

pmt::pmt_t encode(const sent_grid& message, message_writer& writer)
{
    begin(writer, message.slot);
    writer.put(grid_names().ue, pmt::from_long(message.ue));
    writer.put(grid_names().grid, message.grid);
    return writer.finish();
}

uplink_report decode_uplink(const pmt::pmt_t& message, const plan& plan)
{
    const long ap = pmt::to_long(value_of(message, names().ap));
    expect(ap >= 0 && ap < plan.aps());
    uplink_report report{ decode_slot(value_of(message, names().slot)),
                          static_cast<int>(ap),
                          { finite_vector(message, names().channel),
                            pmt::to_double(value_of(message, names().noise)),
                            pmt::to_double(value_of(message, names().variance)) },
                          finite_vector(message, grid_names().grid) };
    sounded_channels& sounded = report.sounded;
    sounded.frequency =
        pmt::to_double(pmt::dict_ref(message, names().frequency, pmt::from_double(0)));
    expect(std::abs(sounded.frequency) < 4);
    const auto is_power = [](double value) { return value > 1e-30 && value < 1e30; };
    expect(sounded.channel.size() ==
           std::size_t(plan.ues) * plan.antennas * plan.ofdm->subcarriers);
    expect(sounded.noise == 0 || (is_power(sounded.noise) && is_power(sounded.variance)));

    const auto senders = pmt::s32vector_elements(value_of(message, names().tx));
    const auto noises = pmt::f64vector_elements(value_of(message, grid_names().chain_noise));
    const auto tones = finite_vector(message, grid_names().chains);
    const std::size_t size = tones.size() / std::max<std::size_t>(senders.size(), 1);
    expect(noises.size() == senders.size() && tones.size() == senders.size() * size);
    for (std::size_t i = 0; i < senders.size(); ++i) {
        expect(senders[i] >= 0 && senders[i] < plan.aps() && senders[i] != ap &&
               is_power(noises[i]));
        report.chains.push_back({ senders[i],
                                  noises[i],
                                  { tones.begin() + i * size, tones.begin() + (i + 1) * size } });
    }
    return report;
}

applied_ripple decode_ripple(const pmt::pmt_t& message, const plan& plan)
{
    applied_ripple ripple{ decode_slot(value_of(message, names().slot)),
                           finite_vector(message, grid_names().ripple) };
    expect(ripple.ratios.size() ==
           std::size_t(plan.aps()) * plan.antennas * plan.ofdm->subcarriers);
    return ripple;
}

ue_lock decode_lock(const pmt::pmt_t& message)
{
    const ue_lock lock{ decode_slot(value_of(message, names().slot)),
                        pmt::to_bool(value_of(message, names().locked)),
                        pmt::to_double(value_of(message, names().frequency)),
                        pmt::to_bool(pmt::dict_ref(message, grid_names().served, pmt::PMT_F)),
                        pmt::to_double(
                            pmt::dict_ref(message, grid_names().power_db, pmt::from_double(0))) };
    expect(std::abs(lock.frequency) < 4 && lock.power_db <= 0);
    return lock;
}

std::optional<sent_grid> decode_sent(const pmt::pmt_t& message, int ue)
{
    if (pmt::to_long(value_of(message, grid_names().ue)) != ue)
        return std::nullopt;
    return sent_grid{ decode_slot(value_of(message, names().slot)), ue,
                      finite_vector(message, grid_names().grid) };
}

} // namespace gr::tddcal
