// SPDX-License-Identifier: GPL-3.0-or-later
#include "rate_control.h"

#include "symbol_code.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr double sinr_memory = 4;      // periods; most of the change from one to the next is chance
constexpr double wanted_loss = 0.07;   // of blocks; the next faster modulation gains about a tenth
constexpr double margin_step_db = 0.8; // for a period that is lost whole
constexpr double least_margin_db = -3; // short blocks on a flat channel need that much less
constexpr double most_margin_db = 30;

} // namespace

void rate_control::measure(double sinr_db)
{
    const double before = d_sinr_db.value_or(sinr_db);
    d_sinr_db = before + (sinr_db - before) / sinr_memory;
}

void rate_control::judge(int modulation, int blocks, int failed)
{
    if (blocks == 0)
        return;
    const double excess = static_cast<double>(failed) / blocks - wanted_loss;
    // At either end of the table the margin would wind up, to no effect.
    if (modulation != (excess > 0 ? 0 : static_cast<int>(modulations().size()) - 1))
        d_margin_db =
            std::clamp(d_margin_db + margin_step_db * excess, least_margin_db, most_margin_db);
}

int rate_control::choice() const
{
    int index = static_cast<int>(modulations().size()) - 1;
    while (index > 0 &&
           (!d_sinr_db || modulations()[index].least_sinr_db > *d_sinr_db - d_margin_db))
        --index;
    return index;
}

} // namespace gr::tddcal
