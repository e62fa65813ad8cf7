// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_monitor.h"

#include "blocks/wideband/grid_tools.h"
#include "core/ofdm/symbol_transform.h"
#include "radiated.h"

#include <map>
#include <mutex>

namespace gr::tddcal {
namespace {

constexpr std::size_t open_slots = 256;

gr::io_signature::sptr inputs(const plan& plan)
{
    std::vector<int> sizes(1, plan.aps() * sizeof(float));
    sizes.insert(sizes.end(), plan.aps(), sizeof(gr_complex));
    sizes.insert(sizes.end(), plan.aps(), plan.antennas * sizeof(gr_complex));
    return gr::io_signature::makev(2 * plan.aps() + 1, 2 * plan.aps() + 1, sizes);
}

class band_monitor_impl : public band_monitor
{
public:
    band_monitor_impl(const plan::sptr& plan,
                      std::vector<gr_complex> true_ratios,
                      std::vector<gr_complex> true_chains,
                      int warmup_slots)
        : band_monitor("band_monitor", plan, inputs(*plan), no_streams()), d_aps(plan->aps()),
          d_antennas(plan->antennas), d_band(plan->ofdm->subcarriers), d_warmup(warmup_slots),
          d_true_ratios(std::move(true_ratios)), d_true_chains(std::move(true_chains)),
          d_transform(*plan->ofdm)
    {
        if (d_true_ratios.size() != std::size_t(d_aps) * d_antennas * d_band)
            throw std::invalid_argument("true_ratios: needs one for each antenna and subcarrier");
        if (d_true_chains.size() != std::size_t(d_aps) * d_antennas)
            throw std::invalid_argument("true_chains: needs one for each antenna");
        listen(names().applied, [this](const pmt::pmt_t& message) {
            const applied_correction applied = decode_applied(message, *d_plan);
            record_of(applied.slot).applied[applied.ap] = applied.estimate;
            return true;
        });
        listen(grid_names().ripple, [this](const pmt::pmt_t& message) {
            applied_ripple ripple = decode_ripple(message, *d_plan);
            record_of(ripple.slot).ratios = std::move(ripple.ratios);
            return true;
        });
        reset();
    }

    std::vector<double> error_rms() const override
    {
        const std::lock_guard lock(d_sums_mutex);
        std::vector<double> errors = d_sums;
        for (double& each : errors)
            each = std::sqrt(each / std::max(d_scored, 1.0));
        return errors;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 0);
    }

    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        // The truth comes last. Whatever led to it is here, once the messages have been read.
        if (empty_handled_p())
            score_slots(ninput_items, input_items);
        return 0;
    }

    //! The scheduler ends it as soon as one input has ended, whatever the others still hold.
    bool stop() override
    {
        gr_vector_int left;
        gr_vector_const_void_star items;
        for (int port = 0; port <= 2 * d_aps; ++port) {
            const auto reader = detail()->input(port);
            const gr::thread::scoped_lock lock(*reader->mutex());
            left.push_back(reader->items_available());
            items.push_back(reader->read_pointer());
        }
        handle_messages();
        score_slots(left, items);
        return band_monitor::stop();
    }

private:
    struct record {
        radiated_slot times;
        std::vector<ap_estimate> applied;
        std::vector<std::vector<gr_complex>> pilots; //!< [port - 1], the first pilot's part
        int whole_pilots = 0;
        std::vector<float> phases{};
        std::vector<gr_complex> ratios{};
    };

    struct place {
        std::int64_t slot;
        int item;
    };

    void reset() override
    {
        d_open.clear();
        d_places.assign(2 * d_aps + 1, { d_plan->first_slot, 0 });
        const std::lock_guard lock(d_sums_mutex);
        d_sums.assign(d_band, 0);
        d_scored = 0;
    }

    void score_slots(const gr_vector_int& ninput_items,
                     const gr_vector_const_void_star& input_items)
    {
        for (int port = 1; port <= 2 * d_aps; ++port)
            take(port, static_cast<const gr_complex*>(input_items[port]), ninput_items[port]);
        get_tags_in_window(d_tags, 0, 0, ninput_items[0], names().tdd_radiated);
        for (const gr::tag_t& tag : d_tags) {
            const auto slot = static_cast<std::int64_t>(tag.offset / d_plan->slot_samples);
            const float* truth =
                static_cast<const float*>(input_items[0]) + (tag.offset - nitems_read(0)) * d_aps;
            record& seen = record_of(d_plan->first_slot + slot);
            seen.phases.assign(truth, truth + d_aps);
            seen.times.decode(tag.value);
        }
        consume(0, ninput_items[0]);
        while (!d_open.empty() &&
               (is_whole(d_open.begin()->second) || d_open.size() > open_slots)) {
            const auto oldest = d_open.extract(d_open.begin());
            if (is_whole(oldest.mapped()) && oldest.key() - d_plan->first_slot >= d_warmup)
                score(slot_cursor(d_plan, oldest.key()), oldest.mapped());
        }
    }

    record& record_of(std::int64_t slot)
    {
        const auto found = d_open.find(slot);
        if (found != d_open.end())
            return found->second;
        record empty{ radiated_slot(d_aps), std::vector<ap_estimate>(d_aps),
                      std::vector<std::vector<gr_complex>>(2 * d_aps) };
        return d_open.emplace(slot, std::move(empty)).first->second;
    }

    bool is_whole(const record& seen) const
    {
        return seen.whole_pilots == 2 * d_aps && !seen.phases.empty() && !seen.ratios.empty();
    }

    //! Keeps what a grid or a stream of samples has of each slot's first pilot.
    void take(int port, const gr_complex* in, int items)
    {
        consume(port, items);
        const bool is_grid = port <= d_aps;
        const int width = is_grid ? 1 : d_antennas;
        for (place& at = d_places[port]; items > 0;) {
            const slot_symbols symbols(*d_plan->ofdm, slot_cursor(d_plan, at.slot).periods());
            const ofdm_symbol& pilot = symbols.dmrs.front();
            const auto earlier =
                std::count_if(symbols.served.begin(), symbols.served.end(),
                              [&](const auto& each) { return each.start < pilot.start; });
            const int row = d_antennas * d_band;
            const int start = is_grid ? static_cast<int>(earlier) * row : pilot.start;
            const int end = is_grid ? start + row : d_plan->ofdm->end_of(pilot);
            const int length =
                is_grid ? static_cast<int>(symbols.served.size()) * row : d_plan->slot_samples;

            const int until = at.item < start ? start : at.item < end ? end : length;
            const int count = std::min(items, until - at.item);
            if (at.item >= start && at.item < end) {
                record& seen = record_of(at.slot);
                seen.pilots[port - 1].insert(seen.pilots[port - 1].end(), in, in + count * width);
                seen.whole_pilots += at.item + count == end;
            }
            in += count * width;
            items -= count;
            if ((at.item += count) == length)
                at = { at.slot + 1, 0 };
        }
    }

    //! By how much an AP's samples are rotated against its grid, at the pilot's first sample.
    double rotation(const slot_cursor& at, const record& seen, int ap)
    {
        ofdm_symbol pilot = slot_symbols(*d_plan->ofdm, at.periods()).dmrs.front();
        pilot.start = 0;
        std::vector<gr_complex> elements(d_band);
        std::complex<double> sum = 0;
        d_transform.set_rotation(0, -seen.applied[ap].frequency);
        for (int n = 0; n < d_antennas; ++n) {
            d_transform.demodulate(pilot, &seen.pilots[d_aps + ap][n], elements.data(), d_antennas);
            for (int i = 0; i < d_band; ++i)
                sum += elements[i] * std::conj(seen.pilots[ap][n * d_band + i]);
        }
        return std::norm(sum) > 0 ? std::arg(sum) : seen.applied[ap].phase;
    }

    //! [antenna]: what its compensated chains add to the phase, beyond the mean of its AP's.
    std::vector<double> chain_offsets(const plan& now, int ap) const
    {
        std::vector<gr_complex> chains = now.tx_compensation[ap];
        gr_complex sum = 0;
        for (int n = 0; n < d_antennas; ++n) {
            chains[n] *= d_true_chains[ap * d_antennas + n];
            sum += chains[n];
        }
        std::vector<double> offsets;
        for (const gr_complex each : chains)
            offsets.push_back(std::arg(each * std::conj(sum)));
        return offsets;
    }

    void score(const slot_cursor& at, const record& seen)
    {
        std::vector<double> offsets, errors(d_aps);
        for (int ap = 0; ap < d_aps; ++ap) {
            const double common = rotation(at, seen, ap) - seen.phases[ap];
            for (const double own : chain_offsets(at.plan(), ap))
                offsets.push_back(common + own);
        }
        const std::lock_guard lock(d_sums_mutex);
        for (int i = 0; i < d_band; ++i) {
            const double frequency = two_pi * (i - d_band / 2) / d_plan->ofdm->fft_size;
            for (int n = 0; n < d_antennas; ++n) {
                for (int ap = 0; ap < d_aps; ++ap) {
                    const std::size_t chain = std::size_t(ap * d_antennas + n) * d_band + i;
                    errors[ap] =
                        offsets[ap * d_antennas + n] +
                        std::arg(d_true_ratios[chain] / seen.ratios[chain]) -
                        frequency * (seen.times.send_times[ap] + seen.times.pilot_times[ap]);
                }
                d_sums[i] += kernels::mean_pair_square(errors.data(), d_aps) / d_antennas;
            }
        }
        ++d_scored;
    }

    const int d_aps, d_antennas, d_band, d_warmup;
    const std::vector<gr_complex> d_true_ratios, d_true_chains;
    symbol_transform d_transform;
    std::vector<place> d_places; //!< [port]
    std::map<std::int64_t, record> d_open;
    std::vector<gr::tag_t> d_tags;
    mutable std::mutex d_sums_mutex;
    std::vector<double> d_sums;
    double d_scored = 0;
};

} // namespace

band_monitor::sptr band_monitor::make(plan::sptr plan,
                                      std::vector<gr_complex> true_ratios,
                                      std::vector<gr_complex> true_chains,
                                      int warmup_slots)
{
    return gnuradio::make_block_sptr<band_monitor_impl>(wideband(plan), std::move(true_ratios),
                                                        std::move(true_chains), warmup_slots);
}

} // namespace gr::tddcal
