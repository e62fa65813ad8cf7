// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/joint_precoder.h>

#include "core/ofdm/downlink_precoder.h"
#include "grant_issuer.h"
#include "grid_sink.h"
#include "grid_tools.h"
#include "own_beam_setter.h"
#include "runtime/correction_inbox.h"
#include "runtime/lockstep_flag.h"
#include "runtime/slot_gatherer.h"
#include "send_schedule.h"

#include <mutex>

namespace gr::tddcal {
namespace {

class joint_precoder_impl : public joint_precoder
{
public:
    joint_precoder_impl(const plan::sptr& plan,
                        lockstep_flag lockstep,
                        bool wait_for_data,
                        bool mute_unlocked,
                        double timeout)
        : joint_precoder("joint_precoder", plan, streams(plan->ues), streams(plan->aps())),
          d_lockstep(lockstep), d_waits(wait_for_data), d_mute_unlocked(mute_unlocked),
          d_timeout(timeout), d_reports(plan->aps(), lockstep, 1), d_corrections(lockstep),
          d_board(std::make_shared<grant_board>(*plan, lockstep)), d_data(plan->ues)
    {
        set_tag_propagation_policy(TPP_DONT);
        // All buffers then hold whole slots.
        set_output_multiple(most_elements(*plan) * plan->antennas);
        set_relative_rate(plan->antennas, 1);
        message_port_register_out(grid_names().sent);
        message_port_register_out(grid_names().ripple);
        listen(names().estimates, [this](const pmt::pmt_t& message) {
            uplink_report report = decode_uplink(message, *d_plan);
            const auto given = d_reports.put(report.slot, report.ap, report);
            if (given == slot_window::verdict::moved_back)
                begin_count();
            return d_reports.is_kept(given);
        });
        listen(names().corrections,
               [this](const pmt::pmt_t& message) { return d_corrections.put(message, *d_plan); });
        reset();
    }

    ~joint_precoder_impl() override
    {
        if (d_exchange)
            d_exchange->close();
    }

    void use(std::shared_ptr<beam_exchange> exchange) { d_exchange = std::move(exchange); }

    void divert(std::weak_ptr<grid_sink> sink)
    {
        const std::lock_guard lock(d_status_mutex);
        d_sink = std::move(sink);
    }

    bool start() override
    {
        defer(names().corrections, !d_lockstep); // in real time, no slot waits for them
        return joint_precoder::start();
    }

    bool stop() override
    {
        divert({});
        return joint_precoder::stop();
    }

    std::shared_ptr<const grant_board> board() const { return d_board; }

    std::vector<int> serving_aps() const override
    {
        const std::lock_guard lock(d_status_mutex);
        return d_serving;
    }

    std::vector<int> served_ues() const override
    {
        const std::lock_guard lock(d_status_mutex);
        return d_served;
    }

    std::uint64_t late_elements() const override { return d_late_elements; }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 0);
    }

    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        handle_deferred();
        if (!d_used_reports.empty()) // only now, so that it delays no slot
            learn_ripple(std::exchange(d_used_reports, {}));
        if (d_lockstep && all_sent())
            return WORK_DONE;
        std::int64_t sounded = 0;
        const auto* reports = fresh_reports(sounded);
        if (d_lockstep && d_plan->estimate_slot(d_next) < d_plan->first_slot)
            reports = nullptr;
        else if (reports)
            d_next = sounded + d_plan->latency - 1;
        else
            return await_feedback(names().estimates, d_next, d_lockstep ? d_timeout : INFINITY);

        const slot_cursor at(d_plan, d_next);
        if (!d_corrections.select(at) && d_lockstep)
            return await_feedback(names().corrections, at.slot(), d_timeout);
        const auto aps =
            reports && keeps_ue_frame(at.plan()) ? choose_aps(at, *reports) : serving();
        if (d_own && !d_own->set_beams(at, aps, d_corrections, d_ripple->ratios()))
            return 0;
        const auto heard = d_own ? d_precoder->ues() : d_precoder->choose_ues(at.slot(), aps);
        const slot_symbols symbols(*d_plan->ofdm, at.periods());
        const int elements = elements_of(*d_plan, symbols.downlink);
        std::vector<int> ues, taken;
        std::vector<std::pair<int, int>> passing; // links with no grant, and their items
        for (int ue = 0; ue < d_plan->ues; ++ue) {
            const auto offered = d_schedules[ue].at(*this, ue, at.slot(), ninput_items[ue]);
            if (offered.late > 0) {
                d_late_elements += offered.late;
                consume(ue, offered.late);
                return 0;
            }
            if (std::find(heard.begin(), heard.end(), ue) == heard.end())
                continue;
            const grant_issuer::request front = request_of(ue, offered.items);
            const bool served = d_own || d_grants->serves(at.slot(), ue, front);
            if (d_lockstep && d_waits && !offered.is_all && offered.items < (served ? elements : 1))
                return await_input(*this);
            if (served) {
                ues.push_back(ue);
                taken.push_back(share_of(*d_plan, offered.items, elements, offered.is_all));
            } else if (front.has_grant) {
                passing.emplace_back(ue, offered.items);
            }
        }
        for (const auto& [ue, items] : passing)
            consume(ue, items);

        if (!d_own)
            d_precoder->set_beams(
                at, aps, ues, d_ripple->ratios(),
                d_grants->may_send_sync_beam(at.slot(), heard.size(), ues.size()));
        publish_ripple(at.slot());

        std::vector<const gr_complex*> data;
        for (std::size_t k = 0; k < ues.size(); ++k)
            data.push_back(take_data(at.slot(), ues[k],
                                     static_cast<const gr_complex*>(input_items[ues[k]]), taken[k],
                                     elements));
        const int produced = precode(at.slot(), symbols, data, output_items);
        for (std::size_t k = 0; k < ues.size(); ++k)
            consume(ues[k], taken[k]);
        if (d_own)
            d_grants->close_own(at.slot(), ues);
        else
            d_grants->close(at.slot(), heard, ues, *d_precoder);
        note(aps, d_own ? ues : d_grants->in_service(at.slot(), heard));
        if (reports)
            d_used_reports = d_reports.close();
        ++d_next;
        return produced;
    }

private:
    using serving = std::vector<downlink_precoder::serving_ap>;

    void reset() override
    {
        d_reports.clear();
        d_next = d_plan->first_slot;
        d_schedules.assign(d_plan->ues, {});
        begin_count();
    }

    //! Also when the APs have all started again, and count the slots anew.
    void begin_count()
    {
        d_used_reports.clear();
        d_corrections.clear();
        d_precoder.emplace(d_plan);
        if (d_exchange)
            d_own.emplace(*d_plan, *d_exchange, *d_precoder, *d_logger, d_lockstep);
        d_ripple.emplace(*d_plan);
        d_grants.emplace(*d_plan, *d_board);
    }

    //! After a stall, no data is spent on slots that have begun already.
    const slot_gatherer<uplink_report>::messages* fresh_reports(std::int64_t& sounded)
    {
        const auto* reports = d_reports.ready(sounded);
        while (reports && d_reports.window().age(sounded) >= std::max(d_plan->latency - 1, 1)) {
            for (const auto& report : d_reports.close()) {
                if (report)
                    count_dropped();
            }
            reports = d_reports.ready(sounded);
        }
        return reports;
    }

    //! Returns how many items it has put out.
    int precode(std::int64_t slot,
                const slot_symbols& symbols,
                const std::vector<const gr_complex*>& data,
                gr_vector_void_star& outputs)
    {
        std::unique_lock lock(d_status_mutex);
        const auto sink = d_sink.lock();
        lock.unlock();
        const int length = elements_of(*d_plan, symbols.served) * d_plan->antennas;
        std::vector<gr_complex*> out;
        for (void* each : outputs)
            out.push_back(static_cast<gr_complex*>(each));
        d_precoder->precode(symbols, data, out.data(), [&](int ap) {
            if (sink)
                sink->take_grid(slot, ap, out[ap], length);
        });
        for (int ap = 0; !sink && ap < d_plan->aps(); ++ap) {
            add_item_tag(ap, nitems_written(ap), names().tdd_slot, pmt::from_uint64(slot));
            add_item_tag(ap, nitems_written(ap), grid_names().tdd_ap, pmt::from_uint64(ap));
            add_item_tag(ap, nitems_written(ap), grid_names().tdd_grid_length,
                         pmt::from_long(length));
        }
        return sink ? 0 : length;
    }

    bool all_sent()
    {
        for (int ue = 0; ue < d_plan->ues; ++ue) {
            if (!input_ended(ue))
                return false;
        }
        return true;
    }

    grant_issuer::request request_of(int ue, int items)
    {
        if (items == 0)
            return { std::nullopt, false };
        return { front_flag(*this, ue, grid_names().tdd_turn),
                 front_flag(*this, ue, grid_names().tdd_backlog).value_or(true) };
    }

    serving choose_aps(const slot_cursor& at,
                       const std::vector<std::optional<uplink_report>>& reports) const
    {
        serving aps;
        for (int ap = 0; ap < d_plan->aps(); ++ap) {
            const ap_estimate estimate = d_corrections.estimate(at, ap);
            if (reports[ap] && reports[ap]->sounded.noise > 0 &&
                (estimate.locked || !d_mute_unlocked || d_corrections.is_bypassed(at, ap)))
                aps.push_back(
                    { ap, &reports[ap]->sounded, estimate.locked ? estimate.variance : 0 });
        }
        return aps;
    }

    const gr_complex*
    take_data(std::int64_t slot, int ue, const gr_complex* in, int taken, int elements)
    {
        const bool is_told = taken > 0 && has_subscribers(*this, grid_names().sent);
        if (!is_told && taken == elements && std::isfinite(energy(in, elements)))
            return in;
        sent_grid& data = d_data[ue];
        take_grid(in, taken, elements, data.grid);
        data.slot = slot;
        data.ue = ue;
        if (is_told)
            message_port_pub(grid_names().sent, encode(data, d_writer));
        return data.grid.data();
    }

    void learn_ripple(const std::vector<std::optional<uplink_report>>& reports)
    {
        for (const auto& report : reports) {
            for (std::size_t i = 0; report && i < report->chains.size(); ++i) {
                if (report->chains[i].tones.size() == d_ripple->tones() * d_plan->antennas)
                    d_ripple->add(report->ap, report->chains[i]);
                else
                    count_dropped();
            }
        }
        d_ripple->close_slot();
    }

    void publish_ripple(std::int64_t slot)
    {
        if (!has_subscribers(*this, grid_names().ripple))
            return;
        const band_matrix& all = d_ripple->ratios();
        const applied_ripple ripple{ slot, { all(0, 0), all(all.rows(), 0) } };
        message_port_pub(grid_names().ripple, encode(ripple, d_ripple_writer));
    }

    void note(const serving& aps, const std::vector<int>& ues)
    {
        const std::lock_guard lock(d_status_mutex);
        d_served = ues;
        d_serving.clear();
        for (const auto& each : aps)
            d_serving.push_back(each.ap);
    }

    const lockstep_flag d_lockstep;
    const bool d_waits, d_mute_unlocked;
    const double d_timeout;
    slot_gatherer<uplink_report> d_reports;
    std::vector<std::optional<uplink_report>> d_used_reports;
    correction_inbox d_corrections;
    std::optional<downlink_precoder> d_precoder;
    std::shared_ptr<beam_exchange> d_exchange;
    std::optional<own_beam_setter> d_own;
    std::optional<ripple_learner> d_ripple;
    std::int64_t d_next = 0;
    const std::shared_ptr<grant_board> d_board;
    std::optional<grant_issuer> d_grants;
    std::vector<sent_grid> d_data;
    std::vector<send_schedule> d_schedules; //!< [UE]
    std::atomic<std::uint64_t> d_late_elements{ 0 };
    message_writer d_writer, d_ripple_writer;
    mutable std::mutex d_status_mutex;
    std::vector<int> d_serving, d_served;
    std::weak_ptr<grid_sink> d_sink;
};

} // namespace

void use_own_beams(joint_precoder& precoder, std::shared_ptr<beam_exchange> exchange)
{
    dynamic_cast<joint_precoder_impl&>(precoder).use(std::move(exchange));
}

void divert_grids(joint_precoder& precoder, std::weak_ptr<grid_sink> sink)
{
    dynamic_cast<joint_precoder_impl&>(precoder).divert(std::move(sink));
}

std::shared_ptr<const grant_board> grants_of(joint_precoder& precoder)
{
    return dynamic_cast<joint_precoder_impl&>(precoder).board();
}

joint_precoder::sptr joint_precoder::make(plan::sptr plan,
                                          std::optional<bool> lockstep,
                                          bool wait_for_data,
                                          bool mute_unlocked,
                                          double timeout)
{
    return gnuradio::make_block_sptr<joint_precoder_impl>(wideband(plan),
                                                          lockstep_flag(*required(plan), lockstep),
                                                          wait_for_data, mute_unlocked, timeout);
}

} // namespace gr::tddcal
