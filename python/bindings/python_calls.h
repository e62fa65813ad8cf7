// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Calls into Python from a block's thread.

#include "bindings.h"

#include <atomic>

namespace gr::tddcal {

// Python ends any thread that asks for its lock while it exits, which aborts the process.
inline std::atomic<bool> python_is_exiting{ false };
inline std::atomic<int> calls_into_python{ 0 };

//! Calls `function` with Python's lock, and gives true without calling it once Python is exiting.
template <typename Function>
bool in_python(Function function)
{
    struct counted {
        counted() { ++calls_into_python; }
        ~counted() { --calls_into_python; }
    } call;
    if (python_is_exiting)
        return true;
    const py::gil_scoped_acquire gil;
    return function();
}

} // namespace gr::tddcal
