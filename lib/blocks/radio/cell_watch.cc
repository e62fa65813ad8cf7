// SPDX-License-Identifier: GPL-3.0-or-later
#include "cell_watch.h"

#include <gnuradio/tddcal/ofdm_plan.h>

namespace gr::tddcal {
namespace {

// A prime, so that the searched slots meet every slot of any frame.
constexpr int round_slots = 61, searched_slots = 4;
constexpr int objection_lag = 16;   // slots; more than the tracker takes for its own APs'
constexpr int rounds_for_an_ap = 2; // the APs object one after another, at two places each
constexpr int objections = 4, remembered_rounds = 8;

bool is_searched(std::int64_t slot) { return slot % round_slots < searched_slots; }

} // namespace

int label_cycle(const plan& plan)
{
    const int rotation = plan.ofdm && plan.ofdm->simultaneous_pilots ? plan.aps() : 1;
    return std::max(plan.network.frame_slots, rotation) * (plan.sounding_period > 0 ? 2 : 1);
}

cell_watch::cell_watch(const plan& plan, const periodic_pilot& form, int ap, bool has_listened)
    : d_form(form), d_ap(ap),
      // A sighting counts once a second bears it out.
      d_listens_until(has_listened ? 0 : 2 * label_cycle(plan) + 2),
      d_twin_patience(round_slots + 8 * label_cycle(plan)),
      d_objecting_slots(objections * plan.aps() * rounds_for_an_ap * round_slots),
      d_search(form, plan.slot_samples)
{
}

bool cell_watch::names_near(const pilot_label& label, std::int64_t slot) const
{
    return d_form.names(label, slot - 1) || d_form.names(label, slot) ||
           d_form.names(label, slot + 1);
}

std::optional<cell_watch::sighting>
cell_watch::take(const slot_cursor& at, const gr_complex* in, int items)
{
    const int length = at.plan().slot_samples;
    if (at.sample() == 0) {
        // A pilot at a slot's end is read only in the next.
        const bool wanted = is_silent() || is_searched(at.slot()) || is_searched(at.slot() - 1);
        if (!std::exchange(d_searching, wanted) && wanted)
            d_search.restart(d_slots * length);
    }
    std::optional<sighting> found;
    static const std::vector<pilot_search::sighting> none;
    for (const auto& seen : d_searching ? d_search.search(in, items, at.plan().antennas) : none) {
        const double sample = static_cast<double>(seen.index - d_slots * length) + seen.delay;
        const bool is_own_index = seen.label.tx == d_ap % (1 << periodic_pilot::sender_bits);
        if (names_near(seen.label, at.slot() - objection_lag)) {
            d_has_heard_objection |= !is_silent();
        } else if (is_own_index && is_silent()) {
            d_refused_at = is_refused() ? d_refused_at : d_slots;
            d_twin_heard = d_slots;
        } else {
            if (!names_near(seen.label, at.slot()))
                d_other_count_heard = d_slots;
            if (!is_own_index)
                found = { seen.label, at.slot(), sample };
        }
    }
    d_slots += items == at.left_in_slot();
    return found;
}

radio_clock::access cell_watch::allowed() const
{
    if (is_refused() && is_within(d_refused_at, d_objecting_slots))
        return radio_clock::access::object;
    return is_silent() ? radio_clock::access::listen : radio_clock::access::send;
}

void cell_watch::describe(cell_status& status) const
{
    status.index_taken = is_refused();
    status.refused_newcomer = d_has_heard_objection;
    status.other_count = is_within(d_other_count_heard, remembered_rounds * round_slots);
}

std::optional<int> cell_watch::objection_place(const slot_cursor& at, int ap, int pilot_samples)
{
    const std::int64_t slot = at.slot() + objection_lag;
    const std::int64_t round = slot / round_slots;
    if (!is_searched(slot) || round / rounds_for_an_ap % at.plan().aps() != ap)
        return std::nullopt;
    // A wideband network is quiet in the guard after its downlink, and a narrowband one's UEs after
    // their pilots. With simultaneous pilots, the slots were found a pilot's length too early.
    const layout& periods = at.periods().normal;
    const int quiet = at.plan().ofdm ? periods.back().start : periods.front().end();
    return objection_lag * at.plan().slot_samples + quiet +
           static_cast<int>(round % rounds_for_an_ap) * pilot_samples;
}

} // namespace gr::tddcal
