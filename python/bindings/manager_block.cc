// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/central/report_watch.h"
#include "message_block.h"

#include <pybind11/complex.h>

#include <mutex>

namespace gr::tddcal {
namespace {

/*!
 * The base of the network_manager, whose `_review` it calls when a report_watch has news.
 *
 * While that rests, reports go through in their senders' threads, and wake nobody. In real time
 * they are always passed on at once, and in lockstep only after the review.
 */
class manager_block : public message_block
{
public:
    manager_block(const std::string& name, const plan::sptr& plan) : message_block(name, plan)
    {
        message_port_register_out(d_port);
        listen(d_port, [this](const pmt::pmt_t& message) { return take(message); });
        set_msg_handler(d_system_port, [this](const pmt::pmt_t& message) { finish(message); });
    }

    bool start() override { return message_block::start() && call("_begin"); }

    //! For `_begin`.
    void follow(std::shared_ptr<report_watch> watch, bool lockstep)
    {
        keep_python_object();
        const py::gil_scoped_release unlocked;
        const std::lock_guard lock(d_watch_mutex);
        d_watch = std::move(watch);
        d_lockstep = lockstep;
        d_queued = 0;
    }

    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (port != d_port)
            return message_block::post(port, message);
        if (!d_lockstep)
            message_port_pub(d_port, message);
        std::unique_lock lock(d_watch_mutex, std::try_to_lock);
        if (lock && d_queued == 0 && d_watch && d_watch->rests()) {
            try {
                d_watch->put(message);
            } catch (const std::exception&) {
                return count_dropped();
            }
            if (!d_watch->has_news())
                return pass_on_reviewed(message);
            message = pmt::cons(d_is_put, message);
        }
        if (d_queued++ < queue_limit)
            return message_block::post(port, message);
        --d_queued;
        count_dropped();
    }

private:
    bool take(const pmt::pmt_t& queued)
    {
        const std::lock_guard lock(d_watch_mutex);
        if (d_queued > 0) // _post() goes around the count
            --d_queued;
        const bool is_put = pmt::is_pair(queued) && pmt::car(queued) == d_is_put;
        if (!is_put)
            d_watch->put(queued);
        if (d_watch->has_news() && !call("_review"))
            return false;
        pass_on_reviewed(is_put ? pmt::cdr(queued) : queued);
        return true;
    }

    void pass_on_reviewed(const pmt::pmt_t& report)
    {
        if (d_lockstep)
            message_port_pub(d_port, report);
    }

    //! In lockstep it outlasts all APs, and passes on the end of each, for which a tracker waits.
    void finish(const pmt::pmt_t& message)
    {
        if (d_lockstep) {
            do
                take_last_messages();
            while (wait_for_last_messages(d_plan->aps()));
            for (int ap = 1; ap < d_plan->aps(); ++ap)
                notify_msg_neighbors();
        }
        system_handler(message);
    }

    const pmt::pmt_t d_port = pmt::intern("measurements"), d_is_put = pmt::make_blob("", 1);
    std::atomic<bool> d_lockstep{ true };
    std::atomic<std::size_t> d_queued{ 0 };
    std::mutex d_watch_mutex;
    std::shared_ptr<report_watch> d_watch;
};

void bind_report_watch(py::module& module)
{
    using watch = report_watch;
    py::enum_<watch::event>(module, "watch_event")
        .value("slot_closed", watch::event::slot_closed)
        .value("moved_on", watch::event::moved_on)
        .value("moved_back", watch::event::moved_back);
    py::class_<watch::sounding>(module, "heard_sounding")
        .def_readonly("slot", &watch::sounding::slot)
        .def_readonly("rx", &watch::sounding::rx)
        .def_readonly("samples", &watch::sounding::samples);
    py::class_<watch::news>(module, "watch_news")
        .def_readonly("what", &watch::news::what)
        .def_readonly("slot", &watch::news::slot)
        .def_readonly("soundings", &watch::news::soundings);
    py::class_<watch::watched_links>(module, "watched_links")
        .def(py::init<std::vector<watch::link>, std::int64_t, std::int64_t>(), "links"_a, "since"_a,
             "limit"_a);
    py::class_<watch, std::shared_ptr<watch>>(module, "report_watch")
        .def(py::init<int, bool>(), "aps"_a, "lockstep"_a)
        .def("put", &watch::put, "report"_a.none(false))
        .def("take_news", &watch::take_news)
        .def("rest", &watch::rest, "slot"_a, "watched"_a)
        .def("rests", &watch::rests)
        .def("alive", &watch::alive, "slot"_a)
        .def("silent_links", &watch::silent_links, "watched"_a)
        .def("joined", &watch::joined, "ap"_a)
        .def("first_heard", &watch::first_heard, "ap"_a)
        .def("last_pilot", &watch::last_pilot)
        .def("variances", &watch::variances, "tx"_a, "rx"_a, "since"_a, "count"_a);
    module.attr("silence_slots") = watch::silence_slots;
    module.attr("kept_pilots") = watch::kept_pilots;
}

} // namespace

void bind_manager_block(py::module& module)
{
    bind_report_watch(module);
    py::class_<manager_block, message_block, std::shared_ptr<manager_block>>(
        module, "manager_block",
        py::custom_type_setup(&message_block::make_collectable<manager_block>))
        .def(py::init([](const std::string& name, const plan::sptr& plan) {
                 return gnuradio::make_block_sptr<manager_block>(name, plan);
             }),
             "name"_a, "plan"_a.none(false))
        .def("_follow", &manager_block::follow, "watch"_a.none(false), "lockstep"_a);
}

} // namespace gr::tddcal
