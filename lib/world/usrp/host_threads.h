// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <chrono>
#include <list>
#include <memory>
#include <optional>
#include <sys/types.h>

namespace gr::tddcal {

/*!
 * The threads of one process that uses the virtual air, as Linux shows them in /proc.
 *
 * A thread that has been woken counts as running even while it waits for a core. So once all
 * threads of all hosts sleep, they have done everything that follows from the samples so far,
 * whatever their flowgraphs are.
 */
class host_threads
{
public:
    explicit host_threads(pid_t process);
    ~host_threads();

    pid_t process() const { return d_process; }

    //! Whether any but the calling thread runs, waits for a core or a disk, or is stopped.
    bool any_awake();

    //! What all but the calling thread have used, to within some microseconds.
    std::chrono::nanoseconds cpu_time() const;

    //! It changes when any but the calling thread has run and gone to sleep, and not while all do.
    std::int64_t activity() const;

private:
    class thread;

    void list_threads();
    void count_threads(); //!< lists them again if their number has changed

    const pid_t d_process;
    const int d_folder; //!< /proc/PID/task; negative if it cannot be read
    std::list<thread> d_threads;
};

//! Tells when all hosts have settled, which is when none has a thread awake.
class settling
{
public:
    //! A process is watched for as long as anybody holds the result.
    std::shared_ptr<void> watch(pid_t process);

    bool is_over();

private:
    struct host {
        explicit host(pid_t process) : threads(process) {}

        host_threads threads;
        std::optional<std::chrono::nanoseconds> cpu_when_woken; //!< since it last settled
        std::int64_t activity_before_look = 0;
    };

    //! Empty if all threads sleep, but one has run meanwhile.
    std::optional<bool> look();

    std::list<std::weak_ptr<host>> d_hosts;
};

} // namespace gr::tddcal
