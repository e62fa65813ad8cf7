// SPDX-License-Identifier: GPL-3.0-or-later
#include "aligning_block.h"

#include "core/gain/agc.h"
#include "core/time_stamps.h"
#include "radio_tools.h"
#include "runtime/block_tools.h"
#include "runtime/grid_messages.h"
#include "runtime/messages.h"
#include "runtime/plan_timeline.h"
#include "slot_finder.h"
#include "source_gains.h"
#include <gnuradio/block_detail.h>

namespace gr::tddcal {
namespace {

constexpr int chunk = 4096;
constexpr double widest_rate_error = 1e-6;

} // namespace

aligning_block::aligning_block(const std::string& name,
                               const plan::sptr& plan,
                               int ap,
                               radio_clock::sptr clock,
                               int least_outputs,
                               int ue)
    : slot_aligner(
          name,
          plan,
          vectors(radio_width(*plan, ap)),
          gr::io_signature::make(least_outputs, 1, radio_width(*plan, ap) * sizeof(gr_complex))),
      d_ap(ap == the_ue ? ap : checked_ap(ap)), d_ue(ue), d_width(radio_width(*plan, ap)),
      d_clock(std::move(clock)), d_lowest_gain_db(gain_range().lowest),
      d_highest_gain_db(gain_range().highest), d_gain_db(gain_range().present),
      d_unsent(resampling_piece * d_width)
{
    if (ue != -1 && (ap != the_ue || !plan->ofdm || ue < 0 || ue >= plan->ues))
        throw std::invalid_argument(
            "ue: must be -1, or with an ap of -1 one of a wideband plan's UEs");
    plan->timeline->set_lockstep(false);
    set_tag_propagation_policy(TPP_DONT);
    // Sending is paced from here, so the blocks downstream must not fall far behind.
    constexpr int page_items = 512, default_bytes = 1 << 16;
    const int items = (2 * plan->slot_samples / page_items + 1) * page_items;
    if (items * output_signature()->sizeof_stream_item(0) <= default_bytes)
        set_max_output_buffer(0, items);
    message_port_register_out(names().command);
    listen(names().corrections,
           [this](const pmt::pmt_t& message) { return put_corrections(message); });
    defer(names().corrections); // they wait for the next samples
}

aligning_block::~aligning_block() = default;

bool aligning_block::put_corrections(const pmt::pmt_t& message)
{
    d_finder->steer(decode_corrections(message, *d_plan));
    return true;
}

void aligning_block::set_gain_range(double lowest, double highest, double present)
{
    if (!(lowest <= present && present <= highest && std::isfinite(highest - lowest)))
        throw std::invalid_argument("present: must be a gain from lowest to highest");
    d_lowest_gain_db = lowest;
    d_highest_gain_db = highest;
    d_gain_db = present;
    d_was_told_gains = true;
}

void aligning_block::start_gain_control()
{
    d_agc.reset();
    d_has_told_gain = false;
    const pmt::pmt_t subscribers = message_subscribers(names().command);
    if (pmt::is_null(subscribers))
        return;
    d_source = pmt::symbol_to_string(pmt::caar(subscribers));
    if (const auto known = d_was_told_gains ? std::nullopt : source_gains::of(d_source)) {
        d_lowest_gain_db = known->lowest;
        d_highest_gain_db = known->highest;
        d_gain_db = known->present;
    }
    if (d_lowest_gain_db < d_highest_gain_db)
        d_agc = std::make_unique<agc>(*d_plan, d_ap == the_ue ? std::nullopt : std::optional(d_ap),
                                      gain_range{ d_lowest_gain_db, d_highest_gain_db, d_gain_db });
}

//! It has no time: only some USRPs obey one, and gr-uhd would keep it for later commands.
void aligning_block::send_gain_order()
{
    if (const auto gain = d_agc->take_order()) {
        d_gain_db = *gain;
        if (source_gains::of(d_source))
            source_gains::note(d_source, { d_lowest_gain_db, d_highest_gain_db, *gain });
        message_port_pub(names().command,
                         pmt::dict_add(pmt::make_dict(), names().gain, pmt::from_double(*gain)));
    }
}

void aligning_block::drive(const gr::block_sptr& source, double speed, bool gives_slots)
{
    d_driven.emplace(source, d_width, d_plan->slot_samples);
    d_speed = speed;
    d_gives_slots = gives_slots;
    message_port_sub(names().command, pmt::cons(source->alias_pmt(), names().command));
}

bool aligning_block::start()
{
    if (d_driven)
        d_driven->start();
    return slot_aligner::start();
}

bool aligning_block::stop()
{
    if (d_driven)
        d_driven->stop();
    if (detail()->done())
        d_clock->close();
    return plan_block::stop();
}

void aligning_block::forecast(int, gr_vector_int& required)
{
    required[0] = !d_driven && !d_finder->owes_gap() && d_finder->ready_items() == 0;
}

int aligning_block::general_work(int noutput_items,
                                 gr_vector_int& ninput_items,
                                 gr_vector_const_void_star& input_items,
                                 gr_vector_void_star& output_items)
{
    const auto* in = static_cast<const gr_complex*>(input_items[0]);
    auto* out = output_items.empty() || !d_gives_slots ? nullptr
                                                       : static_cast<gr_complex*>(output_items[0]);
    const int room = out ? noutput_items : std::numeric_limits<int>::max();
    handle_deferred();
    const auto& at = d_finder->position();
    int consumed = 0, produced = 0;
    bool has_received = false;
    if (!d_driven)
        get_tags_in_window(d_tags, 0, 0, ninput_items[0]);
    while (produced < room && !must_end()) {
        if (const int count = std::min(d_finder->ready_items(), room - produced); count > 0) {
            if (const int recounts = d_clock->recounts();
                out && std::exchange(d_tagged_count, recounts) != recounts)
                add_item_tag(0, nitems_written(0) + produced, names().tdd_slot,
                             pmt::from_uint64(at->slot()));
            if (d_agc && d_agc->take_step()) {
                d_has_told_gain = false;
                note_gain_step(at->slot());
                if (out)
                    add_item_tag(0, nitems_written(0) + produced, names().tdd_gain_step,
                                 pmt::from_uint64(at->slot()));
                if (out && d_ue >= 0)
                    add_item_tag(0, nitems_written(0) + produced, grid_names().tdd_noise_floor,
                                 encode_noise_floor(d_ue, d_agc->noise_floor()));
            }
            if (d_agc && d_ap >= 0 && !std::exchange(d_has_told_gain, true)) {
                note_gain(d_agc->gain_db());
                if (out)
                    add_item_tag(0, nitems_written(0) + produced, names().tdd_gain_db,
                                 pmt::from_double(d_agc->gain_db()));
            }
            pass_on(out ? out + produced * d_width : d_unsent.data(), count);
            produced += count;
        } else if (d_finder->fill_gap()) {
            continue;
        } else if (d_driven ? d_driven->available() > 0 || (produced == 0 && !has_received)
                            : consumed < ninput_items[0]) {
            try {
                has_received = true;
                if (d_driven)
                    take_from_source();
                else
                    consumed += take_in(in + consumed * d_width, nitems_read(0) + consumed,
                                        ninput_items[0] - consumed, d_tags);
            } catch (const std::runtime_error& fault) {
                return fail(fault.what());
            }
        } else {
            break;
        }
    }
    consume_each(consumed);
    d_cell = d_finder->cell();
    produced = out ? produced : 0;
    return produced == 0 && must_end() ? WORK_DONE : produced;
}

void aligning_block::reset()
{
    d_finder = std::make_unique<slot_finder>(d_plan, d_ap, d_clock,
                                             d_ue >= 0 ? std::optional(d_ue) : std::nullopt);
    start_gain_control();
    d_tagged_count.reset();
    d_cell = cell_status();
    d_slots = d_samples = 0;
    d_finishing = false;
}

bool aligning_block::must_end() const
{
    const auto& at = d_finder->position();
    return d_finishing && (!at || at->sample() == 0);
}

void aligning_block::pass_on(gr_complex* out, int count)
{
    const slot_cursor before = *d_finder->position();
    d_finder->pass_on(out, count, [&] {
        if (d_agc && d_agc->is_blanking())
            d_peak = 0; // it was of the old gain
        else
            note_peak(before, out, count);
        if (d_agc) {
            d_agc->pass(before, out, count);
            send_gain_order();
        }
        read(before, out, count);
    });
    d_slots += d_finder->position()->sample() == 0;
}

void aligning_block::take_from_source()
{
    driven_source& source = *d_driven;
    const bool waits = source.available() == 0;
    if (waits) {
        source.check();
        source.receive(d_finder->wanted_items());
        handle_deferred();
    }
    if (source.available() > 0)
        source.consume(take_in(source.items(), source.offset(), source.available(), source.tags()));
    if (waits && source.tags().empty())
        d_clock->set_radio_time(d_finder->next_time() + source.available(),
                                d_speed * d_plan->sample_rate);
}

//! Takes some items, at most up to the next time stamp, and returns how many.
int aligning_block::take_in(const gr_complex* in,
                            std::uint64_t offset,
                            int count,
                            const std::vector<gr::tag_t>& tags)
{
    count = std::min(count, chunk);
    std::optional<device_time> stamp;
    for (const gr::tag_t& tag : tags) {
        if (tag.offset < offset || tag.offset >= offset + count)
            continue;
        if (tag.key == names().rx_rate)
            take_rate(tag.value);
        else if (tag.key == names().rx_time && tag.offset > offset)
            count = static_cast<int>(tag.offset - offset);
        else if (tag.key == names().rx_time)
            stamp = read_stamp(tag.value);
    }
    const auto result = stamp ? d_finder->restamp(*stamp) : slot_finder::stamp_result::expected;
    if (result == slot_finder::stamp_result::jump)
        throw std::runtime_error(
            "the radio's time jumped by more than 10 s; was its clock set while it ran?");
    d_overflows += result == slot_finder::stamp_result::gap;
    if (d_finder->owes_gap())
        return 0;
    d_finder->take(in, count);
    d_samples += count;
    if (d_agc && !d_finder->position()) {
        d_agc->listen(in, count);
        send_gain_order();
    }
    return count;
}

void aligning_block::take_rate(const pmt::pmt_t& value)
{
    if (!pmt::is_real(value) && !pmt::is_integer(value))
        return count_dropped();
    const double rate = pmt::to_double(value), error = rate / d_plan->sample_rate - 1;
    if (!(std::abs(error) <= widest_rate_error))
        throw std::runtime_error(
            fmt::format("sample_rate: the radio's rx_rate is {:.9g}, but the plan's rate is "
                        "{:.9g}; choose one that the radio can make",
                        rate, d_plan->sample_rate));
    d_finder->set_rate_error(error);
}

//! Its own bursts may well clip, so this looks only where it listens for pilots.
void aligning_block::note_peak(const slot_cursor& at, const gr_complex* items, int count)
{
    const bool is_ue = d_ap == the_ue;
    const period* window = is_ue ? &at.periods().demod_pilot()
                                 : first_of(at.periods().of(d_ap), period_kind::calibration_listen);
    const int first = window ? std::max(window->start - at.sample(), 0) : 0,
              end = window ? std::min(window->end() - at.sample(), count) : 0;
    float peak = d_peak;
    for (int i = first * d_width; i < end * d_width; ++i)
        peak = std::max({ peak, std::abs(items[i].real()), std::abs(items[i].imag()) });
    d_peak = peak;
}

std::optional<device_time> aligning_block::read_stamp(const pmt::pmt_t& value)
{
    try {
        const auto seconds = pmt::to_uint64(pmt::tuple_ref(value, 0));
        const double fraction = pmt::to_double(pmt::tuple_ref(value, 1));
        if (std::abs(fraction) < 2 && static_cast<double>(seconds) * d_plan->sample_rate < 0x1p62)
            return to_samples(seconds, fraction, d_plan->sample_rate);
    } catch (const std::exception&) {
        // Malformed, and counted below.
    }
    count_dropped();
    return std::nullopt;
}

} // namespace gr::tddcal
