// SPDX-License-Identifier: GPL-3.0-or-later
#include "world/usrp/host_threads.h"

#include <boost/test/unit_test.hpp>
#include <sched.h>
#include <semaphore.h>
#include <unistd.h>

#include <atomic>
#include <thread>
#include <vector>

using namespace gr::tddcal;

namespace {

//! Threads that sleep until `start`. From then on each wakes the one before it, and sleeps again.
class ring_of_threads
{
public:
    explicit ring_of_threads(std::size_t count) : d_turns(count)
    {
        for (sem_t& each : d_turns)
            ::sem_init(&each, 0, 0);
        for (std::size_t i = 0; i < count; ++i) {
            d_threads.emplace_back([this, i, before = (i + count - 1) % count] {
                while (::sem_wait(&d_turns[i]) == 0 && !d_ends)
                    ::sem_post(&d_turns[before]);
            });
        }
    }

    ~ring_of_threads()
    {
        d_ends = true;
        for (sem_t& each : d_turns)
            ::sem_post(&each);
        for (std::thread& each : d_threads)
            each.join();
    }

    void start() { ::sem_post(&d_turns[0]); }

private:
    std::vector<sem_t> d_turns;
    std::vector<std::thread> d_threads;
    std::atomic<bool> d_ends{ false };
};

struct settled_process {
    settled_process()
    {
        const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(60);
        while (!hosts.is_over())
            BOOST_REQUIRE(std::chrono::steady_clock::now() < deadline);
    }

    int times_settled(int looks)
    {
        int count = 0;
        for (int look = 0; look < looks; ++look)
            count += hosts.is_over();
        return count;
    }

    ring_of_threads ring{ 100 };
    settling hosts;
    const std::shared_ptr<void> watched = hosts.watch(::getpid());
};

} // namespace

BOOST_AUTO_TEST_CASE(threads_that_sleep_have_settled_at_every_look)
{
    settled_process process;
    BOOST_CHECK_EQUAL(process.times_settled(2000), 2000);
}

BOOST_AUTO_TEST_CASE(work_that_threads_hand_on_never_seems_settled)
{
    settled_process process;
    process.ring.start();
    BOOST_CHECK_EQUAL(process.times_settled(300), 0);
}

BOOST_AUTO_TEST_CASE(both_hold_on_one_core)
{
    cpu_set_t before, one;
    BOOST_REQUIRE_EQUAL(::sched_getaffinity(0, sizeof before, &before), 0);
    CPU_ZERO(&one);
    CPU_SET(::sched_getcpu(), &one);
    BOOST_REQUIRE_EQUAL(::sched_setaffinity(0, sizeof one, &one), 0);
    settled_process process;
    BOOST_CHECK_EQUAL(process.times_settled(2000), 2000);
    process.ring.start();
    BOOST_CHECK_EQUAL(process.times_settled(300), 0);
    ::sched_setaffinity(0, sizeof before, &before);
}
