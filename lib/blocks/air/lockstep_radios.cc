// SPDX-License-Identifier: GPL-3.0-or-later
#include "lockstep_radios.h"

#include "blocks/radio/radio_tools.h"

namespace gr::tddcal {

lockstep_radios::lockstep_radios(plan::sptr plan, std::shared_ptr<const air_config> config)
    : truth({ plan->aps(), plan->antennas, plan->ues },
            plan->slot_samples,
            plan->sample_rate,
            std::move(config),
            (plan->latency + 3) * plan->slot_samples,
            false),
      d_plan(std::move(plan))
{
    if (d_plan->latency < 2 ||
        (d_plan->latency == 2 && 4 * d_plan->frame[0].network[0].length > d_plan->slot_samples))
        throw std::invalid_argument("latency_slots: too low for slots to pass through radios");
    for (int radio = 0; radio < truth.size.radios(); ++radio) {
        const int ap = radio < d_plan->aps() ? radio : the_ue;
        const auto ue =
            ap == the_ue && d_plan->ofdm ? std::optional(radio - d_plan->aps()) : std::nullopt;
        const auto clock = std::make_shared<radio_clock>(*d_plan, d_plan->slot_seconds());
        d_hosts.push_back({ clock, burst_cutter(*d_plan, ap, clock, d_plan->bursts),
                            slot_finder(d_plan, ap, clock, ue),
                            sample_buffer(truth.size.antennas_of(radio)) });
        d_hosts.back().finder.assume_one_start();
        virtual_radio& device = truth.radios[radio];
        device.use_external_reference(!d_plan->beacons);
        device.rx.packet_samples = 0;
        set_first_gain(radio);
        device.rx.start({ device.now(), 0 }, true);
    }
}

void lockstep_radios::set_first_gain(int radio)
{
    host& owner = d_hosts[radio];
    virtual_radio& device = truth.radios[radio];
    const bool is_ap = radio < d_plan->aps();
    const std::optional<double> fixed = truth.config->fixed_rx_gains_db.at(radio);
    // Of the front end, the host knows only the range that a driver would tell it.
    const auto [lowest, highest] = device.config().rx_gains;
    const double first = fixed.value_or(first_rx_gain_db(lowest, highest));
    device.set_gain(false, first);
    owner.scale =
        static_cast<float>(1 / (device.config().noise_amplitude * device.rx.settings.gain));
    if (!fixed && is_ap)
        owner.gains_db[d_plan->first_slot] = first;
    if (!fixed)
        owner.gain.emplace(*d_plan, is_ap ? std::optional(radio) : std::nullopt,
                           gain_range{ lowest, highest, first }, owner.scale);
}

void lockstep_radios::send(int radio, slot_cursor at, const gr_complex* in, int items)
{
    // The others follow AP 0's count of the slots, so nothing can be sent before there is one.
    while (!d_hosts[0].clock->started())
        run(d_plan->slot_samples / 4 + 1);

    host& from = d_hosts[radio];
    virtual_radio& device = truth.radios[radio];
    const int width = device.antennas();
    for (int done = 0; from.clock->started() && done < items;) {
        std::optional<burst_cutter::burst> made;
        const int taken = from.cutter.take(at, in + done * width, items - done, made);
        if (made && !made->samples.empty() &&
            made->start.whole < device.now() + 4 * d_plan->slot_samples)
            device.tx.send(made->start, made->samples.data(),
                           static_cast<int>(made->samples.size()) / width, true, device.now());
        done += taken;
        at.advance(taken);
    }
}

void lockstep_radios::steer(const corrections& all)
{
    for (host& each : d_hosts)
        each.finder.steer(all);
    // An AP that is not heard searches all of its samples for pilots.
    for (int ap = 0; d_plan->ofdm && ap < d_plan->aps(); ++ap) {
        const bool is_heard = all.aps[ap].locked || (!all.timing.empty() && all.timing[ap]);
        truth.radios[ap].read_of_bursts =
            is_heard ? std::optional(2 * d_plan->bursts.padding + d_plan->ofdm->fft_size)
                     : std::nullopt;
    }
}

std::int64_t lockstep_radios::run_after(std::int64_t slot)
{
    // The next slot's bursts may start early, and this one may be received late.
    const int length = d_plan->slot_samples;
    const int sent = d_plan->latency > 2 ? length / 2 : 3 * length / 4,
              heard = d_plan->latency > 2 ? -length / 2 : length / 4;
    const double start = truth.radios[0].clock().true_time(d_hosts[0].clock->slot_start(slot));
    const std::int64_t until =
        std::max<std::int64_t>((slot - d_plan->first_slot) * length + heard, 0);
    run(static_cast<int>(
            std::clamp(start + sent - static_cast<double>(truth.now()), 0.0, 2.0 * length)),
        until + length / 32); // and a little more, for the truth of what was received last

    for (host& each : d_hosts)
        each.received.extend(std::max<std::int64_t>(until - each.received.end(), 0));
    return until;
}

void lockstep_radios::run(int samples, std::int64_t enough)
{
    constexpr int worth_leaving = 4096; // samples
    const auto has_enough = [=](const host& each) { return each.received.end() >= enough; };
    // The hosts take each step's samples while those are in the processor's cache.
    while (samples > 0) {
        samples -= truth.step(samples);
        for (int radio = 0; radio < truth.size.radios(); ++radio)
            collect(radio);
        if (samples >= worth_leaving && std::all_of(d_hosts.begin(), d_hosts.end(), has_enough)) {
            d_left = samples;
            return;
        }
    }
    for (int radio = 0; radio < truth.size.radios(); ++radio) {
        host& each = d_hosts[radio];
        if (const auto order = each.gain ? each.gain->take_order() : std::nullopt)
            truth.radios[radio].set_gain(false, *order);
    }
}

void lockstep_radios::collect(int radio)
{
    host& to = d_hosts[radio];
    virtual_radio& device = truth.radios[radio];
    const int width = device.antennas();
    if (device.rx.next_packet(std::numeric_limits<int>::max(), d_packet)) {
        const int count = static_cast<int>(d_packet.samples.size()) / width;
        const gr_complex scale = to.scale;
        kernels::scale_items(d_packet.samples.data(), d_packet.samples.data(), &scale,
                             count * width, 1);
        to.finder.restamp(d_packet.time);
        to.finder.take(d_packet.samples.data(), count);
        if (to.gain && !to.finder.position())
            to.gain->listen(d_packet.samples.data(), count);
    }

    // A radio that has found the wrong slots is out of reach, and its output stays silent.
    const std::int64_t reach = 8 * d_plan->slot_samples;
    while (const int count = to.finder.ready_items()) {
        const slot_cursor& at = *to.finder.position();
        const std::int64_t slots =
            std::clamp<std::int64_t>(at.slot() - d_plan->first_slot, -4, 1LL << 36);
        const std::int64_t ahead = slots * d_plan->slot_samples + at.sample() - to.received.end();
        d_aligned.resize(resampling_piece * d_plan->antennas);
        if (to.gain && to.gain->take_step()) {
            to.gain_steps.push_back(at.slot());
            if (radio < d_plan->aps())
                to.gains_db[at.slot()] = to.gain->gain_db();
        }
        to.finder.pass_on(d_aligned.data(), count, [&] {
            if (to.gain)
                to.gain->pass(at, d_aligned.data(), count);
        });
        if (ahead <= -count || to.received.end() + ahead > to.received.start() + reach)
            continue;
        const int skipped = static_cast<int>(std::max<std::int64_t>(-ahead, 0));
        to.received.extend(std::max<std::int64_t>(ahead, 0));
        to.received.append(&d_aligned[skipped * width], count - skipped);
    }
}

} // namespace gr::tddcal
