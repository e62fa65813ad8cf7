// SPDX-License-Identifier: GPL-3.0-or-later

// The vector_kernels, in the compiler's vectors. This is included once for each `width`.

using llr_vector = llr __attribute__((vector_size(width)));
using byte_vector = std::uint8_t __attribute__((vector_size(width)));
using word_vector = std::uint64_t __attribute__((vector_size(width)));
using float_vector = float __attribute__((vector_size(width)));
using int_vector = std::int32_t __attribute__((vector_size(width)));

template <class Vector>
inline Vector load(const void* from)
{
    Vector value;
    std::memcpy(&value, from, width);
    return value;
}

template <class Vector>
inline void store(void* to, Vector value)
{
    std::memcpy(to, &value, width);
}

template <class Vector>
inline Vector lesser(Vector a, Vector b)
{
    return a < b ? a : b;
}

template <class Vector>
inline Vector greater(Vector a, Vector b)
{
    return a > b ? a : b;
}

inline byte_vector bytes_of(std::uint8_t value) { return byte_vector{} + value; }
inline byte_vector magnitude(llr_vector value) { return byte_vector(value < 0 ? -value : value); }

inline int count_negative(llr_vector values)
{
    constexpr std::uint64_t each_byte = 0x0101010101010101;
    const word_vector signs = word_vector(values) >> 7 & each_byte;
    std::uint64_t sums = 0;
    for (int i = 0; i < width / 8; ++i)
        sums += signs[i];
    return static_cast<int>(sums * each_byte >> 56);
}

/*!
 * What a check makes of two magnitudes a <= b: a + f(a + b) - f(b - a), where f(x) is
 * log(1 + exp(-x)), here a line of slope -1/4 down to 0.
 */
inline byte_vector box_plus(byte_vector a, byte_vector b)
{
    const byte_vector reach = bytes_of(11 * llr_steps / 4); // 4 log(2), where the line meets 0
    return a - ((lesser(a + b, reach) - lesser(b - a, reach) + 2) >> 2);
}

//! What a vector of checks has heard from its bits.
struct check_summary {
    byte_vector least, second, third; //!< magnitudes
    llr_vector parity;                //!< in the sign

    void hear(llr_vector extrinsic)
    {
        const byte_vector size = magnitude(extrinsic);
        third = lesser(third, greater(second, size));
        second = lesser(second, greater(least, size));
        least = lesser(least, size);
        parity ^= extrinsic;
    }
};

//! And what it answers.
struct check_answer {
    byte_vector least, second;
    llr_vector to_least, to_second, to_others; //!< for a bit that is 0
};

inline llr_vector message_of(byte_vector size, llr_vector sign)
{
    const auto limited = llr_vector(lesser(size, bytes_of(most_message)));
    return sign < 0 ? -limited : limited;
}

inline check_answer answer_of(const check_summary& heard)
{
    const byte_vector rest = box_plus(heard.second, heard.third);
    const byte_vector all = box_plus(lesser(heard.least, rest), greater(heard.least, rest));
    return { heard.least, heard.second, message_of(rest, heard.parity),
             message_of(box_plus(heard.least, heard.third), heard.parity),
             message_of(all, heard.parity) };
}

//! Returns the new posterior. The message is what that has really gained, so that it can be
//! taken out again exactly, even where the sum was clipped.
inline llr_vector answer_bit(const check_answer& answer, llr* message)
{
    const llr_vector extrinsic = load<llr_vector>(message), most = llr_vector{} + most_posterior;
    const byte_vector size = magnitude(extrinsic);
    const llr_vector unless_least = size == answer.second ? answer.to_second : answer.to_others;
    const llr_vector told = size == answer.least ? answer.to_least : unless_least;
    const llr_vector sum = extrinsic < 0 ? extrinsic - told : extrinsic + told;
    const llr_vector posterior = greater(lesser(sum, most), -most);
    store(message, posterior - extrinsic);
    return posterior;
}

void update_layers(const layer_tables& tables, llr* posteriors, llr* messages)
{
    const int vectors = tables.vectors, lifting = tables.lifting;
    const std::uint16_t *read = tables.reads.data(), *writes = tables.writes.data();
    check_summary summaries[lifted_graph::most_lifting / width];
    check_answer answers[lifted_graph::most_lifting / width];
    int row = 0;
    for (const int degree : tables.degrees) {
        const bool has_own_column = row++ >= lifted_graph::core_rows;
        llr* message = messages;
        for (int vector = 0; vector < vectors; ++vector) {
            check_summary heard{ bytes_of(127), bytes_of(127), bytes_of(127), {} };
#pragma GCC unroll 2
            for (int edge = 0; edge < degree; ++edge, message += width) {
                const llr_vector extrinsic =
                    load<llr_vector>(posteriors + read[edge]) - load<llr_vector>(message);
                store(message, extrinsic);
                heard.hear(extrinsic);
            }
            read += degree;
            if (has_own_column) // no other check listens to it, so it is never answered
                heard.hear(load<llr_vector>(posteriors + *read++));
            summaries[vector] = heard;
        }
        for (int vector = 0; vector < vectors; ++vector) // apart, so that their long chains overlap
            answers[vector] = answer_of(summaries[vector]);
        const check_answer first = answers[0];
        for (int edge = 0; edge < degree; ++edge, messages += width) {
            const llr_vector posterior = answer_bit(first, messages);
            llr* const column = posteriors + writes[edge];
            store(column, posterior);
            store(column + lifting, posterior);
        }
        for (int vector = 1; vector < vectors; ++vector) {
            const check_answer answer = answers[vector];
            llr* const part = posteriors + vector * width;
#pragma GCC unroll 2
            for (int edge = 0; edge < degree; ++edge, messages += width)
                store(part + writes[edge], answer_bit(answer, messages));
        }
        writes += degree;
    }
}

int count_failed_checks(const layer_tables& tables, const llr* posteriors, int enough)
{
    byte_vector lanes{};
    for (int lane = 0; lane < width; ++lane)
        lanes[lane] = static_cast<std::uint8_t>(lane);
    const std::uint16_t* read = tables.checks.data();
    int failed = 0;
    for (int row = 0; row < lifted_graph::core_rows; ++row) {
        for (int left = tables.lifting; left > 0 && failed < enough; left -= width) {
            llr_vector parity{};
            byte_vector least = bytes_of(1); // 0 once a bit is undecided
            for (int edge = 0; edge < tables.degrees[row]; ++edge) {
                const auto posterior = load<llr_vector>(posteriors + *read++);
                parity ^= posterior;
                least = lesser(least, byte_vector(posterior));
            }
            const auto is_own = llr_vector(lanes - bytes_of(left < width ? left : width));
            failed += count_negative((parity | llr_vector(least - bytes_of(1))) & is_own);
        }
    }
    return failed < enough ? failed : enough;
}

void sum_bits(const std::uint8_t* const* terms, int count, int size, std::uint8_t* sum)
{
    for (int at = 0; at < size; at += width) {
        byte_vector total{};
        for (int term = 0; term < count; ++term)
            total ^= load<byte_vector>(terms[term] + at);
        store(sum + at, total);
    }
}

//! Its product with a byte, or with eight bits, has them in reverse and apart, or together.
constexpr std::uint64_t bit_reverser = 0x8040201008040201;

void unpack_bits(const std::uint8_t* __restrict packed,
                 std::size_t size,
                 std::uint8_t* __restrict bits)
{
    for (std::size_t i = 0; i < size; ++i) {
        const std::uint64_t word = packed[i] * bit_reverser >> 7 & 0x0101010101010101;
        __builtin_memcpy(bits + 8 * i, &word, sizeof word);
    }
}

void pack_bits(const std::uint8_t* __restrict bits,
               std::size_t size,
               std::uint8_t* __restrict packed)
{
    for (std::size_t i = 0; i < size; ++i) {
        std::uint64_t word;
        __builtin_memcpy(&word, bits + 8 * i, sizeof word);
        packed[i] = static_cast<std::uint8_t>(word * bit_reverser >> 56);
    }
}

inline float_vector magnitude(float_vector value)
{
    return float_vector(int_vector(value) & 0x7fffffff);
}

/*!
 * An axis's first bit is its sign. Folding the axis about the middle of its positive half makes
 * the next bit the sign. So for each bit, the nearest level that says otherwise lies 1 beyond zero.
 */
void demap(float* const axes[2], const float* weights, int symbols, int bits, llr* llrs)
{
    constexpr int lanes = width / sizeof(float);
    const float_vector most = float_vector{} + float(most_channel_llr);
    for (int bit = 0; bit < bits; ++bit, llrs += symbols) {
        float* const axis = axes[bit % 2];
        const int levels = 1 << (bits / 2 - bit / 2); // that are left
        const float middle = static_cast<float>(levels / 2);
        const float_vector outermost = float_vector{} + static_cast<float>(levels - 1);
        for (int first = 0; first < symbols; first += width) {
            std::int32_t rounded[width];
            for (int i = 0; i < width; i += lanes) {
                const auto value = load<float_vector>(axis + first + i);
                const float_vector size = magnitude(value);
                const float_vector nearest = __builtin_convertvector(
                    __builtin_convertvector(lesser(size, outermost), int_vector) | 1, float_vector);
                // (size + 1)^2 - (size - nearest)^2
                const float_vector gap = (nearest + 1) * (size + size + 1 - nearest);
                const float_vector worth = gap * load<float_vector>(weights + first + i) + 0.5F;
                const auto whole = __builtin_convertvector(lesser(worth, most), int_vector);
                store(rounded + i, value < 0 ? -whole : whole);
                store(axis + first + i, middle - size);
            }
            for (int i = 0; i < width; ++i)
                llrs[first + i] = static_cast<llr>(rounded[i]);
        }
    }
}

constexpr vector_kernels all{ width,     update_layers, count_failed_checks, sum_bits, unpack_bits,
                              pack_bits, demap };
