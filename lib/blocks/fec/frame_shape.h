// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/ldpc/transport_format.h"

#include <optional>
#include <stdexcept>
#include <string>

namespace gr::tddcal {

//! The input of a codec's `generic_work`, which later releases of GNU Radio 3.10 made const.
template <class Codec, class Input>
Input input_of(void (Codec::*)(Input, void*));

//! The sizes that an ldpc_encoder and an ldpc_decoder share. Bad ones are a std::invalid_argument.
class frame_shape
{
public:
    frame_shape(int frame_bits, int coded, int bits_per_symbol, std::optional<double> code_rate)
        : coded_bits(coded), format(checked(frame_bits, coded, bits_per_symbol, code_rate)),
          d_symbol_bits(bits_per_symbol)
    {
    }

    const int coded_bits;
    const transport_format format;

    static void require(bool condition, const std::string& complaint)
    {
        if (!condition)
            throw std::invalid_argument(complaint);
    }

    static void require_size(const std::string& name, std::size_t given, int wanted)
    {
        require(given == static_cast<std::size_t>(wanted),
                name + ": must be " + std::to_string(wanted) + ", not " + std::to_string(given));
    }

    static int checked_rv(int rv)
    {
        require(rv >= 0 && rv <= 3, "rv: must be from 0 to 3");
        return rv;
    }

    //! A code block's share of a transmission.
    int bits_of(int block) const
    {
        return d_symbol_bits * format.symbols_of(block, coded_bits / d_symbol_bits);
    }

    //! The interleaver of TS 38.212, 5.4.2.2: calls `act` with each bit's place before it and
    //! after.
    template <class Action>
    void interleave(int count, Action act) const
    {
        const int symbols = count / d_symbol_bits, bits = d_symbol_bits;
        for (int bit = 0; bit < bits; ++bit) {
            for (int symbol = 0; symbol < symbols; ++symbol)
                act(bit * symbols + symbol, symbol * bits + bit);
        }
    }

private:
    static transport_format
    checked(int bits, int coded, int symbol_bits, std::optional<double> rate)
    {
        constexpr int most_bits = 1 << 24; // over ten times NR's largest transport block
        const std::string range = ": must be from 1 to " + std::to_string(most_bits);
        require(bits >= 1 && bits <= most_bits, "frame_bits" + range);
        require(coded >= 1 && coded <= most_bits, "coded_bits" + range);
        require(symbol_bits == 1 || (symbol_bits > 0 && symbol_bits <= 10 && symbol_bits % 2 == 0),
                "bits_per_symbol: must be 1, 2, 4, 6, 8 or 10");
        require(coded % symbol_bits == 0, "coded_bits: must be a multiple of bits_per_symbol");
        require(!rate || (*rate > 0 && *rate < 1), "code_rate: must be between 0 and 1");
        return { bits, rate.value_or(static_cast<double>(bits) / coded) };
    }

    const int d_symbol_bits;
};

} // namespace gr::tddcal
