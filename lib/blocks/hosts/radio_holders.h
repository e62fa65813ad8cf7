// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <map>
#include <mutex>
#include <stdexcept>
#include <string>

namespace gr::tddcal {

//! Which peer of the tracker speaks for each radio; the UEs count on from the APs. For any thread.
class radio_holders
{
public:
    //! Gives a radio to a peer if it is free. Returns the peer that has it then.
    std::string claim(int radio, const std::string& peer)
    {
        const std::lock_guard lock(d_mutex);
        return d_peers.try_emplace(radio, peer).first->second;
    }

    //! For a message in an AP's name: throws std::invalid_argument if another peer has that AP.
    void speak_for(int ap, const std::string& peer)
    {
        if (claim(ap, peer) != peer)
            throw std::invalid_argument("another host is AP " + std::to_string(ap));
    }

    void release(const std::string& peer)
    {
        const std::lock_guard lock(d_mutex);
        for (auto each = d_peers.begin(); each != d_peers.end();)
            each = each->second == peer ? d_peers.erase(each) : std::next(each);
    }

    //! Empty, if the radio is free.
    std::string of(int radio) const
    {
        const std::lock_guard lock(d_mutex);
        const auto found = d_peers.find(radio);
        return found == d_peers.end() ? "" : found->second;
    }

    std::map<int, std::string> all() const
    {
        const std::lock_guard lock(d_mutex);
        return d_peers;
    }

private:
    mutable std::mutex d_mutex;
    std::map<int, std::string> d_peers;
};

} // namespace gr::tddcal
