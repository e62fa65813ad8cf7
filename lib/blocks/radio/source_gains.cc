// SPDX-License-Identifier: GPL-3.0-or-later
#include "source_gains.h"

#include <map>
#include <mutex>

namespace gr::tddcal::source_gains {
namespace {

std::mutex mutex;
std::map<std::string, gain_range> ranges;

} // namespace

void note(const std::string& alias, gain_range range)
{
    const std::lock_guard lock(mutex);
    ranges[alias] = range;
}

std::optional<gain_range> of(const std::string& alias)
{
    const std::lock_guard lock(mutex);
    const auto found = ranges.find(alias);
    return found == ranges.end() ? std::nullopt : std::optional(found->second);
}

} // namespace gr::tddcal::source_gains
