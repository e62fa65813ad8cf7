// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/rate_monitor.h>

#include "runtime/block_tools.h"

#include <map>
#include <mutex>

namespace gr::tddcal {
namespace {

//! The sums for one UE at one sample of the frame.
struct moments {
    std::complex<double> product = 0;
    double sent = 0, received = 0;

    //! In bit, from `count` symbols, without the bias that fitting a gain to them leaves.
    double rate(double count) const
    {
        const double fitted = sent > 0 ? std::norm(product) / sent : 0;
        const double noise = std::max(received - fitted, 1e-12 * received) / (count - 1);
        return noise > 0 ? std::log2(1 + std::max(fitted - noise, 0.0) / count / noise) : 0;
    }
};

//! The slots that have one place in the frame.
struct slot_class {
    double count = 0;
    std::vector<moments> sums; //!< [data item][UE]
};

class rate_monitor_impl : public rate_monitor
{
public:
    rate_monitor_impl(const plan::sptr& plan, int warmup_slots)
        : rate_monitor("rate_monitor",
                       plan,
                       gr::io_signature::make(2, 2, plan->ues * sizeof(gr_complex)),
                       no_streams()),
          d_warmup(warmup_slots)
    {
    }

    std::vector<double> spectral_efficiency() const override
    {
        const std::lock_guard lock(d_classes_mutex);
        std::vector<double> bits(d_plan->ues);
        double samples = 0;
        for (const auto& [key, slots] : d_classes) {
            if (slots.count < 2)
                continue;
            samples += slots.count * d_plan->slot_samples;
            for (std::size_t i = 0; i < slots.sums.size(); ++i)
                bits[i % bits.size()] += slots.count * slots.sums[i].rate(slots.count);
        }
        for (double& each : bits)
            each = samples > 0 ? each / samples : 0;
        return bits;
    }

    void forecast(int, gr_vector_int& required) override { required = { 1, d_sent_whole }; }

    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        // A slot's data is set aside as it comes, or a short buffer would stall the framers. Its
        // last item stays in the stream until the slot is scored, so that the stream cannot end.
        const int ues = d_plan->ues;
        slot_cursor& at = position();
        int used[2] = { 0, 0 };
        for (;;) {
            const int items = samples_of(at.periods().network, period_kind::downlink);
            const auto take = [&](int port, std::vector<gr_complex>& into, int wanted) {
                const int count = std::min(wanted - static_cast<int>(into.size()) / ues,
                                           ninput_items[port] - used[port]);
                const auto* first =
                    static_cast<const gr_complex*>(input_items[port]) + used[port] * ues;
                into.insert(into.end(), first, first + count * ues);
                used[port] += count;
                return static_cast<int>(into.size()) == wanted * ues;
            };
            d_sent_whole = take(0, d_sent, items - 1) && used[0] < ninput_items[0];
            if (!d_sent_whole || !take(1, d_received, items))
                break;
            take(0, d_sent, items);
            if (d_slots++ >= d_warmup)
                add_slot(at);
            d_sent.clear();
            d_received.clear();
            at.next_slot();
        }
        consume(0, used[0]);
        consume(1, used[1]);
        return 0;
    }

private:
    void reset() override
    {
        const std::lock_guard lock(d_classes_mutex);
        d_classes.clear();
        d_sent.clear();
        d_received.clear();
        d_sent_whole = false;
        d_slots = 0;
    }

    void add_slot(const slot_cursor& at)
    {
        const std::ptrdiff_t frame_index =
            at.periods().sounding ? -1 : &at.periods() - at.plan().frame.data();
        const std::lock_guard lock(d_classes_mutex);
        slot_class& slots = d_classes[{ frame_index, d_sent.size() }];
        slots.sums.resize(d_sent.size());
        ++slots.count;
        for (std::size_t i = 0; i < d_sent.size(); ++i) {
            const std::complex<double> sent = d_sent[i], received = d_received[i];
            if (!std::isfinite(std::norm(sent) + std::norm(received)))
                continue;
            slots.sums[i].product += received * std::conj(sent);
            slots.sums[i].sent += std::norm(sent);
            slots.sums[i].received += std::norm(received);
        }
    }

    const int d_warmup;
    std::int64_t d_slots = 0;
    std::vector<gr_complex> d_sent, d_received;
    bool d_sent_whole = false;
    mutable std::mutex d_classes_mutex;
    std::map<std::pair<std::ptrdiff_t, std::size_t>, slot_class> d_classes;
};

} // namespace

rate_monitor::sptr rate_monitor::make(plan::sptr plan, int warmup_slots)
{
    return gnuradio::make_block_sptr<rate_monitor_impl>(required(plan), warmup_slots);
}

} // namespace gr::tddcal
