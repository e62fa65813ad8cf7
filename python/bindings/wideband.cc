// SPDX-License-Identifier: GPL-3.0-or-later
#include "reading.h"

#include <gnuradio/tddcal/ofdm_plan.h>

namespace gr::tddcal {
namespace {

ofdm_symbol read_symbol(py::handle from)
{
    ofdm_symbol to;
    READ(start);
    READ(prefix);
    READ(phase);
    return to;
}

delay_fit read_fit(py::handle from)
{
    delay_fit to;
    READ_ARRAY(analysis);
    READ_ARRAY(synthesis);
    return to;
}

std::vector<gr_complex> read_sequence(py::handle from)
{
    return flat(from.cast<array<gr_complex>>());
}

} // namespace

std::shared_ptr<const ofdm_plan> read_ofdm(py::handle from)
{
    if (from.is_none())
        return nullptr;
    ofdm_plan to;
    READ(fft_size);
    READ(subcarriers);
    READ(early_samples);
    READ_EACH(symbols, read_symbol);
    READ_EACH(soundings, read_sequence);
    READ_EACH(sounding_fits, read_fit);
    READ_EACH(demod_pilots, read_sequence);
    READ_ARRAY(sync_pilot);
    to.demod_fit = read_fit(from.attr("demod_fit"));
    READ(downlink_to_uplink_power);
    READ(antenna_power);
    READ(round_robin);
    READ(taper_samples);
    READ(predicts);
    READ(pilot_places);
    READ(simultaneous_pilots);
    READ_EACH(ue_frame, read_slot);
    READ_EACH(ue_soundings, read_slot);
    READ(ue_sounding_period);
    return std::make_shared<const ofdm_plan>(std::move(to));
}

} // namespace gr::tddcal
