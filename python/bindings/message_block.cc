// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include "blocks/hosts/slot_relay.h"
#include "python_calls.h"
#include "runtime/lockstep_flag.h"

#include <gnuradio/io_signature.h>

#include <thread>
#include <utility>

namespace gr::tddcal {
namespace {

//! Otherwise Python gives a block's thread a new state for each message, and maps memory for it.
bool keep_thread_state(bool keep)
{
    thread_local bool is_kept = false;
    py::gil_scoped_acquire gil;
    if (std::exchange(is_kept, keep) != keep)
        keep ? gil.inc_ref() : gil.dec_ref();
    return true;
}

void finish_calls_into_python()
{
    python_is_exiting = true;
    const py::gil_scoped_release unlocked;
    for (int waited_ms = 0; calls_into_python > 0 && waited_ms < 5000; ++waited_ms)
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

/*!
 * The base of the message blocks that are written in Python.
 *
 * Unlike GNU Radio's own, it bounds their queues, and keeps the Python object alive for as long as
 * a flowgraph holds the block.
 */
class message_block : public plan_block
{
public:
    message_block(const std::string& name, plan::sptr plan)
        : plan_block(name,
                     std::move(plan),
                     gr::io_signature::make(0, 0, 0),
                     gr::io_signature::make(0, 0, 0))
    {
    }

    using plan_block::count_dropped;
    using plan_block::fail;

    //! Hands each message on `port` to the Python object's method of that name.
    void listen_in_python(const std::string& port, const std::string& method)
    {
        d_self = py::cast(this);
        listen(pmt::intern(port), [this, method](const pmt::pmt_t& message) {
            return in_python([&] { return keep_thread_state(true) && handle(method, message); });
        });
    }

    //! Hands its messages to a relay in their sender's thread, with no call into Python.
    void listen_for(const std::shared_ptr<slot_relay>& relay)
    {
        d_relayed = relay->input_port();
        listen(d_relayed, [relay](const pmt::pmt_t& message) {
            relay->send(message);
            return true;
        });
    }

    //! In real time, has each message on `port` leave by the output of that name at once, in its
    //! sender's thread.
    void pass_on(const std::string& port, std::optional<bool> lockstep)
    {
        d_passed_on = pmt::intern(port);
        d_lockstep = lockstep_flag(*d_plan, lockstep);
        set_msg_handler(d_system_port, [this](const pmt::pmt_t& message) { finish(message); });
    }

    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (port == d_relayed)
            return dispatch_msg(port, message);
        if (port == d_passed_on && !d_lockstep)
            message_port_pub(port, message);
        plan_block::post(port, message);
    }

    bool start() override { return plan_block::start() && call_override("start"); }

    bool stop() override
    {
        in_python([] { return keep_thread_state(false); });
        return call_override("stop") && plan_block::stop();
    }

    //! Lets Python's collector break the cycle through `d_self` once no flowgraph holds the block.
    static void make_collectable(PyHeapTypeObject* heap_type)
    {
        PyTypeObject& type = heap_type->ht_type;
        type.tp_flags |= Py_TPFLAGS_HAVE_GC;
        type.tp_traverse = [](PyObject* self, visitproc visit, void* arg) {
            Py_VISIT(Py_TYPE(self));
            if (const message_block* block = if_unused(self))
                Py_VISIT(block->d_self.ptr());
            return 0;
        };
        type.tp_clear = [](PyObject* self) {
            if (message_block* block = if_unused(self))
                block->d_self = py::object();
            return 0;
        };
    }

private:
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

    static message_block* if_unused(PyObject* self)
    {
        auto* instance = reinterpret_cast<py::detail::instance*>(self);
        // The collector may run while pybind11 has yet to lay a new instance out.
        if (!instance->simple_layout && !instance->nonsimple.values_and_holders)
            return nullptr;
        const auto held = instance->get_value_and_holder();
        if (!held.inst || !held.holder_constructed())
            return nullptr;
        const auto& holder = held.holder<std::shared_ptr<message_block>>();
        return holder.use_count() == 1 ? holder.get() : nullptr;
    }

    bool handle(const std::string& method, const pmt::pmt_t& message)
    {
        try {
            d_self.attr(method.c_str())(message);
            return true;
        } catch (py::error_already_set& error) {
            if (error.matches(PyExc_ValueError) || error.matches(PyExc_LookupError))
                d_self.attr("last_fault") = py::str(error.value());
            else
                d_logger->error("{:s}", error.what());
            return false;
        }
    }

    bool call_override(const char* name)
    {
        return in_python([&] {
            const py::function method = py::get_override(this, name);
            return !method || method().cast<bool>();
        });
    }

    py::object d_self;
    pmt::pmt_t d_relayed, d_passed_on;
    lockstep_flag d_lockstep = false;
};

} // namespace

void bind_message_block(py::module& module)
{
    py::module::import("atexit").attr("register")(py::cpp_function(&finish_calls_into_python));
    block_class<message_block>(module, "message_block",
                               py::custom_type_setup(&message_block::make_collectable))
        .def(py::init([](const std::string& name, const plan::sptr& plan) {
                 return gnuradio::make_block_sptr<message_block>(name, plan);
             }),
             "name"_a, "plan"_a.none(false))
        .def("_listen", &message_block::listen_in_python, "port"_a, "method"_a)
        .def("_listen_for", &message_block::listen_for, "relay"_a.none(false))
        .def("_pass_on", &message_block::pass_on, "port"_a, "lockstep"_a)
        .def("_set_error", &message_block::fail, "cause"_a)
        .def("_count_dropped", &message_block::count_dropped);
}

} // namespace gr::tddcal
