// SPDX-License-Identifier: GPL-3.0-or-later
#include "share_out.h"

#include <sched.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace gr::tddcal {
namespace {

constexpr std::size_t products_for_a_thread = 250'000; // several times the cost of waking one

//! One thread's helpers.
class crew
{
public:
    ~crew()
    {
        {
            const std::lock_guard lock(d_mutex);
            d_ending = true;
        }
        d_has_work.notify_all();
        for (std::thread& each : d_helpers)
            each.join();
    }

    void run(int pieces, std::size_t helpers, const std::function<void(int)>& work)
    {
        while (d_helpers.size() < helpers)
            d_helpers.emplace_back([this] { help(); });
        std::unique_lock lock(d_mutex);
        d_work = &work;
        d_untaken = d_unfinished = pieces;
        for (std::size_t woken = 0; woken < helpers; ++woken)
            d_has_work.notify_one();
        take_pieces(lock);
        d_is_done.wait(lock, [this] { return d_unfinished == 0; });
        if (d_fault)
            std::rethrow_exception(std::exchange(d_fault, nullptr));
    }

private:
    void help()
    {
        std::unique_lock lock(d_mutex);
        while (!d_ending) {
            take_pieces(lock);
            d_has_work.wait(lock, [this] { return d_untaken > 0 || d_ending; });
        }
    }

    void take_pieces(std::unique_lock<std::mutex>& lock)
    {
        while (d_untaken > 0) {
            const int piece = --d_untaken;
            std::exception_ptr fault;
            lock.unlock();
            try {
                (*d_work)(piece);
            } catch (...) {
                fault = std::current_exception();
            }
            lock.lock();
            d_fault = d_fault ? d_fault : fault;
            if (--d_unfinished == 0)
                d_is_done.notify_one();
        }
    }

    std::mutex d_mutex;
    std::condition_variable d_has_work, d_is_done;
    const std::function<void(int)>* d_work = nullptr;
    int d_untaken = 0, d_unfinished = 0;
    std::exception_ptr d_fault;
    bool d_ending = false;
    std::vector<std::thread> d_helpers;
};

std::size_t usable_cores()
{
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

} // namespace

void share_out(int pieces, std::size_t products, const std::function<void(int)>& work)
{
    thread_local crew own;
    std::size_t threads = std::min<std::size_t>(pieces, pieces * products / products_for_a_thread);
    if (threads > 1 && (threads = std::min(threads, usable_cores())) > 1)
        return own.run(pieces, threads - 1, work);
    for (int piece = 0; piece < pieces; ++piece)
        work(piece);
}

} // namespace gr::tddcal
