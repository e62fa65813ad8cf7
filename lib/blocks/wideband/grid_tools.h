// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/ofdm/slot_symbols.h"
#include "runtime/block_tools.h"
#include "runtime/grid_messages.h"
#include "runtime/resting.h"
#include "runtime/ue_plan.h"

#include <gnuradio/tddcal/plan_block.h>

#include <chrono>

namespace gr::tddcal {

//! Every wideband block's factory passes its plan through here.
inline plan::sptr wideband(plan::sptr plan)
{
    if (!required(plan)->ofdm)
        throw std::invalid_argument("plan: this block is wideband, and needs bandwidth_mhz");
    return plan;
}

inline int checked_ue(const plan& plan, int ue)
{
    if (ue < 0 || ue >= plan.ues)
        throw std::invalid_argument("ue: " + std::to_string(ue) + " is not among the plan's " +
                                    std::to_string(plan.ues) + " UEs, which count from 0");
    return ue;
}

inline gr::io_signature::sptr streams(int count)
{
    return gr::io_signature::make(count, count, sizeof(gr_complex));
}

//! No slot has more resource elements than this.
inline int most_elements(const plan& plan)
{
    return static_cast<int>(plan.ofdm->symbols.size()) * plan.ofdm->subcarriers;
}

inline int elements_of(const plan& plan, const std::vector<ofdm_symbol>& symbols)
{
    return static_cast<int>(symbols.size()) * plan.ofdm->subcarriers;
}

//! How much of an input a slot takes: whole symbols, and of one that has ended the rest too.
inline int share_of(const plan& plan, int available, int elements, bool ended)
{
    return std::min(ended ? available : available - available % plan.ofdm->subcarriers, elements);
}

//! Copies a UE's data for a slot. What is missing or not finite becomes zeros.
inline void
take_grid(const gr_complex* in, int available, int elements, std::vector<gr_complex>& to)
{
    to.assign(in, in + std::min(available, elements));
    to.resize(elements);
    if (!std::isfinite(energy(to.data(), elements)))
        std::replace_if(
            to.begin(), to.end(), [](gr_complex value) { return !(std::norm(value) < 1e20F); }, 0);
}

//! The value of a tag on an input's next item, which must be there; or PMT_NIL.
inline pmt::pmt_t front_tag(plan_block& block, int port, const pmt::pmt_t& key)
{
    std::vector<gr::tag_t> tags;
    block.get_tags_in_window(tags, port, 0, 1, key);
    return tags.empty() ? pmt::PMT_NIL : tags.back().value;
}

inline std::optional<bool> front_flag(plan_block& block, int port, const pmt::pmt_t& key)
{
    const pmt::pmt_t value = front_tag(block, port, key);
    return pmt::is_bool(value) ? std::optional(pmt::to_bool(value)) : std::nullopt;
}

inline std::optional<double> front_number(plan_block& block, int port, const pmt::pmt_t& key)
{
    const pmt::pmt_t value = front_tag(block, port, key);
    const double number = pmt::is_real(value) ? pmt::to_double(value) : NAN;
    return std::isfinite(number) ? std::optional(number) : std::nullopt;
}

inline bool has_subscribers(gr::block& block, const pmt::pmt_t& port)
{
    return !pmt::is_null(block.message_subscribers(port));
}

} // namespace gr::tddcal
