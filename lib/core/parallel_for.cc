// SPDX-License-Identifier: GPL-3.0-or-later
#include "parallel_for.h"

#include <unsupported/Eigen/CXX11/ThreadPool>

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <vector>

namespace gr::tddcal {
namespace {

constexpr std::size_t products_for_a_thread = 250'000; // several times the cost of waking one

std::size_t usable_cores()
{
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

} // namespace

void parallel_for(int pieces, std::size_t products, const std::function<void(int)>& work)
{
    std::atomic<int> next = 0;
    const auto take_pieces = [&] {
        for (int piece = next++; piece < pieces; piece = next++)
            work(piece);
    };
    std::size_t threads = std::min<std::size_t>(pieces, pieces * products / products_for_a_thread);
    if (threads <= 1 || (threads = std::min(threads, usable_cores())) <= 1)
        return take_pieces();

    thread_local Eigen::ThreadPool pool(usable_cores() - 1, /*allow_spinning=*/false);
    std::vector<std::shared_future<void>> shares;
    for (std::size_t thread = 0; thread < threads; ++thread) {
        shares.push_back(std::async(std::launch::deferred, take_pieces));
        if (thread > 0)
            pool.Schedule([share = shares.back()] { share.wait(); });
    }
    // A share that no helper has begun runs here, so a busy core holds nothing up.
    for (const auto& share : shares)
        share.wait();
    for (const auto& share : shares)
        share.get(); // which throws what `work` threw
}

} // namespace gr::tddcal
