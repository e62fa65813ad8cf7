// SPDX-License-Identifier: GPL-3.0-or-later
#include "grid_messages.h"

#include "dict_entries.h"

namespace gr::tddcal {
namespace {

std::vector<gr_complex> finite_vector(const pmt::pmt_t& vector)
{
    std::size_t size = 0;
    const gr_complex* values = pmt::c32vector_elements(vector, size);
    require(std::isfinite(energy(values, size)));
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
    const entries fields(message);
    const long ap = pmt::to_long(fields[names().ap]);
    require(ap >= 0 && ap < plan.aps());
    uplink_report report{ fields.slot(),
                          static_cast<int>(ap),
                          { finite_vector(fields[names().channel]),
                            pmt::to_double(fields[names().noise]),
                            pmt::to_double(fields[names().variance]) },
                          finite_vector(fields[grid_names().grid]) };
    sounded_channels& sounded = report.sounded;
    sounded.frequency = pmt::to_double(fields.value_or(names().frequency, pmt::from_double(0)));
    require(std::abs(sounded.frequency) < 4);
    const auto is_power = [](double value) { return value > 1e-30 && value < 1e30; };
    require(sounded.channel.size() ==
            std::size_t(plan.ues) * plan.antennas * plan.ofdm->subcarriers);
    require(sounded.noise == 0 || (is_power(sounded.noise) && is_power(sounded.variance)));

    const auto senders = pmt::s32vector_elements(fields[names().tx]);
    const auto noises = pmt::f64vector_elements(fields[grid_names().chain_noise]);
    const auto tones = finite_vector(fields[grid_names().chains]);
    const std::size_t size = tones.size() / std::max<std::size_t>(senders.size(), 1);
    require(noises.size() == senders.size() && tones.size() == senders.size() * size);
    for (std::size_t i = 0; i < senders.size(); ++i) {
        require(senders[i] >= 0 && senders[i] < plan.aps() && senders[i] != ap &&
                is_power(noises[i]));
        report.chains.push_back({ senders[i],
                                  noises[i],
                                  { tones.begin() + i * size, tones.begin() + (i + 1) * size } });
    }
    return report;
}

applied_ripple decode_ripple(const pmt::pmt_t& message, const plan& plan)
{
    const entries fields(message);
    applied_ripple ripple{ fields.slot(), finite_vector(fields[grid_names().ripple]) };
    require(ripple.ratios.size() ==
            std::size_t(plan.aps()) * plan.antennas * plan.ofdm->subcarriers);
    return ripple;
}

ue_lock decode_lock(const pmt::pmt_t& message)
{
    const entries fields(message);
    const ue_lock lock{ fields.slot(), pmt::to_bool(fields[names().locked]),
                        pmt::to_double(fields[names().frequency]),
                        pmt::to_bool(fields.value_or(grid_names().served, pmt::PMT_F)),
                        pmt::to_double(
                            fields.value_or(grid_names().power_db, pmt::from_double(0))) };
    require(std::abs(lock.frequency) < 4 && lock.power_db <= 0);
    return lock;
}

std::optional<sent_grid> decode_sent(const pmt::pmt_t& message, int ue)
{
    const entries fields(message);
    if (pmt::to_long(fields[grid_names().ue]) != ue)
        return std::nullopt;
    return sent_grid{ fields.slot(), ue, finite_vector(fields[grid_names().grid]) };
}

} // namespace gr::tddcal
