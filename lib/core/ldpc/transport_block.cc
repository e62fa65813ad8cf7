// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport_block.h"

#include "core/dispatch.h"

#include <array>
#include <limits>

namespace gr::tddcal {
namespace {

// A block is given up after so many counts of its failed checks with no new low. That costs 0.01
// dB.
constexpr int iterations_between_counts = 3, stalls_to_give_up = 3;

std::vector<std::uint8_t> packed_of(const std::uint8_t* bits, int count)
{
    std::vector<std::uint8_t> packed((count + 7) / 8);
    widest_kernels().pack_bits(bits, count / 8, packed.data());
    for (int i = count / 8 * 8; i < count; ++i)
        packed.back() |= bits[i] << (7 - i % 8);
    return packed;
}

//! One of TS 38.212, 5.1, by slicing-by-8. GNU Radio's goes byte by byte, at a sixth of the speed.
class nr_crc
{
public:
    nr_crc(int size, std::uint32_t polynomial)
        : d_polynomial(polynomial << (32 - size)), d_size(size)
    {
        for (std::uint32_t byte = 0; byte < 256; ++byte) {
            std::uint32_t state = byte << 24;
            for (auto& table : d_tables) {
                for (int bit = 0; bit < 8; ++bit)
                    state = shifted(state);
                table[byte] = state;
            }
        }
    }

    //! Writes it behind the bits.
    void attach(std::uint8_t* bits, int count) const
    {
        const std::uint32_t value = remainder(packed_of(bits, count).data(), count);
        for (int i = 0; i < d_size; ++i)
            bits[count + i] = value >> (d_size - 1 - i) & 1;
    }

    //! The same, into the zeros behind packed ones.
    void attach_packed(std::uint8_t* packed, int count) const
    {
        const std::uint32_t value = remainder(packed, count);
        for (int i = 0, at = count; i < d_size; ++i, ++at)
            packed[at / 8] |= (value >> (d_size - 1 - i) & 1) << (7 - at % 8);
    }

    bool holds(const std::uint8_t* bits, int count) const
    {
        return remainder(packed_of(bits, count + d_size).data(), count + d_size) == 0;
    }

private:
    std::uint32_t shifted(std::uint32_t state) const
    {
        return state << 1 ^ (state >> 31 ? d_polynomial : 0);
    }

    std::uint32_t remainder(const std::uint8_t* packed, int count) const
    {
        std::uint32_t state = 0;
        for (; count >= 64; count -= 64, packed += 8) {
            std::uint32_t next = 0;
#pragma GCC unroll 8
            for (int i = 0; i < 8; ++i)
                next ^= d_tables[7 - i][packed[i] ^ (i < 4 ? state >> (24 - 8 * i) & 255 : 0)];
            state = next;
        }
        for (int i = 0; i < count; ++i)
            state = shifted(state ^ std::uint32_t(packed[i / 8] >> (7 - i % 8)) << 31);
        return state >> (32 - d_size);
    }

    const std::uint32_t d_polynomial;
    const int d_size;
    std::array<std::array<std::uint32_t, 256>, 8> d_tables; //!< [zero bytes that follow][byte]
};

nr_crc& transport_crc(const transport_format& format)
{
    static nr_crc crc_24a(transport_format::long_crc, 0x864cfb),
        crc_16(transport_format::short_crc, 0x1021);
    return format.crc_bits == transport_format::long_crc ? crc_24a : crc_16;
}

nr_crc& code_block_crc()
{
    static nr_crc crc_24b(transport_format::long_crc, 0x800063);
    return crc_24b;
}

TDDCAL_DISPATCH_INTEGERS void add_llrs(const llr* __restrict from, int count, llr* __restrict to)
{
    static_assert(2 * most_channel_llr <= 127);
    for (int i = 0; i < count; ++i)
        to[i] =
            std::clamp<llr>(static_cast<llr>(to[i] + from[i]), -most_channel_llr, most_channel_llr);
}

} // namespace

transport_encoder::transport_encoder(const transport_format& format, const std::uint8_t* bits)
    : transport_encoder(format, packed_of(bits, format.bits))
{
}

transport_encoder::transport_encoder(const transport_format& format,
                                     std::vector<std::uint8_t> packed)
    : d_format(format), d_packed(std::move(packed))
{
    d_packed.resize((format.code_blocks * format.block_bits + 7) / 8);
    transport_crc(format).attach_packed(d_packed.data(), format.bits);
    seek(0);
}

void transport_encoder::select(int block, int count, std::uint8_t* coded)
{
    const lifted_graph& graph = *d_format.graph;
    const int size = d_format.message_bits(), start = block * d_format.block_bits;
    std::uint8_t unpacked[8 + lifted_graph::most_columns * lifted_graph::most_lifting];
    std::uint8_t* const word = unpacked + start % 8;
    widest_kernels().unpack_bits(&d_packed[start / 8], (start % 8 + d_format.block_bits + 7) / 8,
                                 unpacked);
    if (d_format.block_crc_bits > 0)
        code_block_crc().attach(word, d_format.block_bits);
    std::fill(word + size, word + graph.message_columns * graph.lifting, 0);

    int reach = 0;
    d_format.select(d_places[block], count,
                    [&](int first, int run) { reach = std::max(reach, first + run); });
    write_parity(graph, graph.rows_for(reach), word);
    d_places[block] = d_format.select(d_places[block], count, [&](int first, int run) {
        coded = std::copy_n(word + first, run, coded);
    });
}

transport_decoder::transport_decoder(const transport_format& format)
    : d_format(format), d_blocks(format.code_blocks), d_bits(format.code_blocks * format.block_bits)
{
    const lifted_graph& graph = *format.graph;
    for (code_block& each : d_blocks) {
        each.word.resize(graph.core_columns() * graph.lifting);
        std::fill(each.word.begin() + format.message_bits(),
                  each.word.begin() + graph.message_columns * graph.lifting, most_posterior);
    }
    seek(0);
}

void transport_decoder::seek(int rv)
{
    for (code_block& each : d_blocks)
        each.place = d_format.start_of(rv);
}

void transport_decoder::combine(int block, int count, const llr* llrs)
{
    const lifted_graph& graph = *d_format.graph;
    code_block& to = d_blocks[block];
    to.place = d_format.select(to.place, count, [&](int first, int run) {
        const std::size_t columns = graph.message_columns + graph.rows_for(first + run);
        to.word.resize(std::max(to.word.size(), columns * graph.lifting));
        add_llrs(llrs, run, &to.word[first]);
        llrs += run;
    });
}

bool transport_decoder::decode(layered_decoder& decoder, int iterations)
{
    bool all_pass = true;
    for (int block = 0; block < d_format.code_blocks; ++block) {
        bool& has_passed = d_blocks[block].has_passed;
        has_passed = has_passed || decode_block(block, decoder, iterations);
        all_pass &= has_passed;
    }
    return all_pass && (d_format.code_blocks == 1 ||
                        transport_crc(d_format).holds(d_bits.data(), d_format.bits));
}

//! It stops as soon as the parity checks and the CRC both hold, or the checks make no progress.
bool transport_decoder::decode_block(int block, layered_decoder& decoder, int iterations)
{
    const lifted_graph& graph = *d_format.graph;
    const std::vector<llr>& word = d_blocks[block].word;
    std::uint8_t message[transport_format::most_code_block];
    bool passes = false;
    decoder.start(graph, graph.rows_for(static_cast<int>(word.size())), word.data());
    int fewest_failed = std::numeric_limits<int>::max(), stalls = 0;
    for (int done = 1; done <= iterations && !passes && stalls < stalls_to_give_up; ++done) {
        decoder.iterate();
        if (done % iterations_between_counts == 0) {
            const int failed = decoder.failed_checks();
            stalls = failed < fewest_failed ? 0 : stalls + 1;
            fewest_failed = std::min(fewest_failed, failed);
        }
        if (!decoder.has_converged())
            continue;
        decoder.decide(d_format.message_bits(), message);
        passes = d_format.code_blocks == 1 ? transport_crc(d_format).holds(message, d_format.bits)
                                           : code_block_crc().holds(message, d_format.block_bits);
    }
    if (!passes)
        decoder.decide(d_format.block_bits, message);
    std::copy_n(message, d_format.block_bits, &d_bits[block * d_format.block_bits]);
    return passes;
}

} // namespace gr::tddcal
