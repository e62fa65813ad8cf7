// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_class.h"
#include "blocks/hosts/slot_relay.h"
#include "python_calls.h"

#include <gnuradio/io_signature.h>

#include <utility>

namespace gr::tddcal {

//! Otherwise Python gives a block's thread a new state for each message, and maps memory for it.
inline bool keep_thread_state(bool keep)
{
    thread_local bool is_kept = false;
    py::gil_scoped_acquire gil;
    if (std::exchange(is_kept, keep) != keep)
        keep ? gil.inc_ref() : gil.dec_ref();
    return true;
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
        keep_python_object();
        listen(pmt::intern(port),
               [this, method](const pmt::pmt_t& message) { return call(method, message); });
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

    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (port == d_relayed)
            return dispatch_msg(port, message);
        plan_block::post(port, message);
    }

    bool start() override { return plan_block::start() && call_override("start"); }

    bool stop() override
    {
        in_python([] { return keep_thread_state(false); });
        return call_override("stop") && plan_block::stop();
    }

    //! Lets Python's collector break the cycle through `d_self` once no flowgraph holds the block.
    template <class Block>
    static void make_collectable(PyHeapTypeObject* heap_type)
    {
        PyTypeObject& type = heap_type->ht_type;
        type.tp_flags |= Py_TPFLAGS_HAVE_GC;
        type.tp_traverse = [](PyObject* self, visitproc visit, void* arg) {
            Py_VISIT(Py_TYPE(self));
            if (const message_block* block = if_unused<Block>(self))
                Py_VISIT(block->d_self.ptr());
            return 0;
        };
        type.tp_clear = [](PyObject* self) {
            if (message_block* block = if_unused<Block>(self))
                block->d_self = py::object();
            return 0;
        };
    }

protected:
    void keep_python_object() { d_self = py::cast(this); }

    //! A method of the Python object. False if that raises.
    template <class... Arguments>
    bool call(const std::string& method, const Arguments&... arguments)
    {
        return in_python([&] {
            keep_thread_state(true);
            try {
                d_self.attr(method.c_str())(arguments...);
                return true;
            } catch (py::error_already_set& error) {
                if (error.matches(PyExc_ValueError) || error.matches(PyExc_LookupError))
                    d_self.attr("last_fault") = py::str(error.value());
                else
                    d_logger->error("{:s}", error.what());
                return false;
            }
        });
    }

private:
    template <class Block>
    static message_block* if_unused(PyObject* self)
    {
        auto* instance = reinterpret_cast<py::detail::instance*>(self);
        // The collector may run while pybind11 has yet to lay a new instance out.
        if (!instance->simple_layout && !instance->nonsimple.values_and_holders)
            return nullptr;
        const auto held = instance->get_value_and_holder();
        if (!held.inst || !held.holder_constructed())
            return nullptr;
        const auto& holder = held.template holder<std::shared_ptr<Block>>();
        return holder.use_count() == 1 ? holder.get() : nullptr;
    }

    bool call_override(const char* name)
    {
        return in_python([&] {
            const py::function method = py::get_override(this, name);
            return !method || method().cast<bool>();
        });
    }

    py::object d_self;
    pmt::pmt_t d_relayed;
};

} // namespace gr::tddcal
