// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol.h"

#include <sys/stat.h>
#include <unistd.h>

#include <optional>

namespace gr::tddcal::protocol {

//! A process's number means nothing in another container.
inline std::int64_t process_namespace()
{
    struct stat link;
    return ::stat("/proc/self/ns/pid", &link) == 0 ? std::int64_t(link.st_ino) : 0;
}

//! A connection's first request, which names its radio and the process that calls.
inline header greeting(int radio)
{
    return {
        type::hello, version, { process_namespace(), 0 }, std::uint64_t(radio), double(::getpid())
    };
}

//! The process that sent a greeting, if this one can see it.
inline std::optional<pid_t> greeter(const header& hello)
{
    constexpr double most_processes = 1 << 22; // Linux's limit
    if (hello.time.whole != process_namespace() || hello.value < 1 || hello.value > most_processes)
        return std::nullopt;
    return static_cast<pid_t>(hello.value);
}

} // namespace gr::tddcal::protocol
