// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Hybrid ARQ with incremental redundancy.
//
// The blocks that fail in one period are a process. Once the sender has their report, it gives each
// some more of its code word in one later period, and the receiver adds that to what it has held.
// Those that fail again join that period's process. Both ends derive the same list from the report,
// so the control need only name the process. Whatever goes wrong is left to the ARQ above.

#include "block_modem.h"
#include "core/decibels.h"
#include "link_control.h"
#include "mcs.h"
#include "segments.h"

#include <cmath>

namespace gr::tddcal {

constexpr int most_harq_transmissions = 4;

struct sent_block {
    transport_encoder code;
    arq_sender::segments segments;
    int transmissions = 1;
};

struct held_block {
    transport_decoder code;
    int transmissions = 1;
};

template <class Block>
struct harq_process {
    int id = 0; //!< the lowest bits of its slot
    std::vector<Block> blocks{};

    //! Takes a block that has failed, unless that has had its last transmission or there is no
    //! room.
    bool adopt(Block& block)
    {
        if (block.transmissions >= most_harq_transmissions || blocks.size() >= most_blocks)
            return false;
        blocks.push_back(std::move(block));
        return true;
    }

    //! A block that has failed more often gets more.
    static std::int64_t weight_of(const Block& block)
    {
        return std::int64_t{ block.code.format().bits } * block.transmissions;
    }

    std::int64_t weight() const
    {
        std::int64_t sum = 0;
        for (const Block& each : blocks)
            sum += weight_of(each);
        return sum;
    }

    //! Divides a period's room for retransmissions.
    std::vector<allocation> share_out(allocation room) const
    {
        std::vector<allocation> shares;
        std::int64_t left = weight();
        for (const Block& each : blocks) {
            const auto elements = static_cast<int>(room.elements * weight_of(each) / left);
            shares.push_back({ room.start, elements, room.bits });
            room.start += elements;
            room.elements -= elements;
            left -= weight_of(each);
        }
        return shares;
    }
};

//! The share of its information that a block which has failed at an SINR is sent again: what
//! Shannon's formula says that it lacks, and a margin for the error of that.
inline double missing_share(const mcs_entry& mcs, double sinr_db)
{
    constexpr double margin = 0.07; // nine in ten then pass
    constexpr double fading_db = 1; // that a block needs beyond white noise's SINR
    const auto capacity = [](double db) { return std::log1p(power_of(db)); };
    const double had = capacity(sinr_db - fading_db) / capacity(mcs.sinr_db);
    return std::clamp(margin + 1 - had, margin, 1.0);
}

} // namespace gr::tddcal
