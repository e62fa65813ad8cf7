// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_symbols.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::tddcal {
namespace {

void check(bool condition, const std::string& what)
{
    if (!condition)
        throw std::invalid_argument("invalid wideband plan: " + what);
}

bool fits(const delay_fit& fit, std::size_t tones, std::size_t subcarriers)
{
    const std::size_t rank = fit.synthesis.size() / subcarriers;
    return rank > 0 && rank < tones && fit.synthesis.size() == rank * subcarriers &&
           fit.analysis.size() == tones * rank;
}

} // namespace

slot_symbols::slot_symbols(const ofdm_plan& ofdm, const slot_plan& slot)
{
    for (const ofdm_symbol& symbol : ofdm.symbols) {
        const period_kind kind = period_at(slot.network, symbol.start).kind;
        if (kind == period_kind::uplink_pilot)
            srs.push_back(symbol);
        else if (kind == period_kind::uplink)
            uplink.push_back(symbol);
        else if (kind == period_kind::demod_pilot)
            dmrs.push_back(symbol);
        else if (kind == period_kind::downlink)
            downlink.push_back(symbol);
        if (serves_ues(kind))
            served.push_back(symbol);
    }
}

void validate_ofdm(const plan& plan)
{
    if (!plan.ofdm)
        return;
    const ofdm_plan& ofdm = *plan.ofdm;
    check(ofdm.subcarriers > 1 && ofdm.subcarriers <= ofdm.fft_size &&
              ofdm.fft_size <= plan.slot_samples && ofdm.early_samples >= 0,
          "the subcarriers must fit the FFT, and the FFT the slot");
    check(ofdm.downlink_to_uplink_power > 0 && ofdm.antenna_power > 0 &&
              std::isfinite(ofdm.downlink_to_uplink_power + ofdm.antenna_power),
          "powers must be positive and finite");
    check(ofdm.taper_samples >= 0, "the taper's length cannot be negative");
    int end = 0;
    for (const ofdm_symbol& symbol : ofdm.symbols) {
        check(symbol.prefix >= ofdm.early_samples && symbol.prefix <= ofdm.fft_size &&
                  symbol.start >= end &&
                  symbol.start <= plan.slot_samples - ofdm.fft_size - symbol.prefix,
              "symbols must follow each other within the slot");
        check(symbol.prefix >= ofdm.taper_samples && std::isfinite(symbol.phase),
              "a symbol needs a phase, and a prefix that holds the taper");
        end = ofdm.end_of(symbol);
    }

    const int combs = ofdm.combs();
    check(combs > 0 && ofdm.sounding_fits.size() == ofdm.soundings.size(), "it needs combs");
    for (int comb = 0; comb < combs; ++comb) {
        const std::size_t tones = (ofdm.subcarriers - comb + combs - 1) / combs;
        check(ofdm.soundings[comb].size() == tones &&
                  fits(ofdm.sounding_fits[comb], tones, ofdm.subcarriers),
              "each comb needs a sequence, and a fit of lower rank");
    }
    check(fits(ofdm.demod_fit, ofdm.subcarriers, ofdm.subcarriers), "the pilots need a fit");
    check(static_cast<int>(ofdm.demod_pilots.size()) == plan.ues, "each UE needs a pilot");

    for (const auto* slots : { &plan.frame, &plan.soundings }) {
        for (const slot_plan& slot : *slots) {
            const slot_symbols symbols(ofdm, slot);
            check(static_cast<int>(symbols.srs.size()) * combs >= plan.ues &&
                      !symbols.uplink.empty() && !symbols.dmrs.empty() && !symbols.downlink.empty(),
                  "each slot needs a comb for each UE, a pilot, and data both ways");
            const auto covers = [&](const std::vector<gr_complex>& pilot) {
                return pilot.size() >= symbols.dmrs.size() * ofdm.subcarriers;
            };
            check(covers(ofdm.sync_pilot) &&
                      std::all_of(ofdm.demod_pilots.begin(), ofdm.demod_pilots.end(), covers),
                  "pilots must fill their symbols");
        }
    }
}

bool same_waveform(const plan& first, const plan& second)
{
    if (!first.ofdm || !second.ofdm)
        return !first.ofdm && !second.ofdm;
    const ofdm_plan &a = *first.ofdm, &b = *second.ofdm;
    const auto same = [](const ofdm_symbol& x, const ofdm_symbol& y) {
        return x.start == y.start && x.prefix == y.prefix && x.phase == y.phase;
    };
    return a.fft_size == b.fft_size && a.subcarriers == b.subcarriers && a.combs() == b.combs() &&
           a.sync_pilot == b.sync_pilot && a.demod_pilots == b.demod_pilots &&
           std::equal(a.symbols.begin(), a.symbols.end(), b.symbols.begin(), b.symbols.end(), same);
}

} // namespace gr::tddcal
