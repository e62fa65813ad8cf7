// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/packets/block_modem.h"
#include "core/packets/mcs.h"
#include "ideal_receiver.h"

#include <boost/test/unit_test.hpp>

using namespace gr::tddcal;

namespace {

bytes random_bits(int count, std::mt19937& random)
{
    bytes bits(count);
    std::generate(bits.begin(), bits.end(), [&] { return random() & 1; });
    return bits;
}

//! A random code word with all its parity.
bytes random_word(const lifted_graph& graph, std::mt19937& random)
{
    bytes word = random_bits(graph.message_columns * graph.lifting, random);
    word.resize(graph.columns() * graph.lifting);
    write_parity(graph, static_cast<int>(graph.rows.size()), word.data());
    return word;
}

//! The longest code blocks of an MCS in white noise, for our receiver or the ideal one.
class white_noise_trial
{
public:
    explicit white_noise_trial(const mcs_entry& mcs)
        : d_bits(mcs.bits), d_elements(longest(mcs)), d_format(mcs.format_of(d_elements)),
          d_modem(d_elements, 1)
    {
    }

    bool ours_passes(double snr_db)
    {
        const allocation where{ 0, d_elements, d_bits };
        std::vector<gr_complex> grid(d_elements);
        const bytes message = random_bits(d_format.bits, d_random);
        transport_encoder sent(d_format, message.data());
        d_modem.write(sent, where, grid.data());
        const std::vector<float> sinr(d_elements, std::pow(10, snr_db / 10));
        std::normal_distribution<float> noise(0, std::sqrt(0.5F / sinr[0]));
        for (gr_complex& each : grid)
            each += gr_complex{ noise(d_random), noise(d_random) };
        transport_decoder got(d_format);
        return d_modem.read(got, where, grid.data(), sinr.data()) &&
               std::equal(message.begin(), message.end(), got.bits());
    }

    bool ideal_passes(double snr_db)
    {
        const bytes message = random_bits(d_format.bits, d_random);
        bytes coded(d_elements * d_bits);
        transport_encoder(d_format, message.data()).select(0, d_elements * d_bits, coded.data());
        const float variance = ((1 << d_bits) - 1) / 3.0 / std::pow(10, snr_db / 10);
        std::normal_distribution<float> noise(0, std::sqrt(variance));
        Eigen::ArrayXf llrs(coded.size()), axis(d_elements);
        for (int part = 0; part < 2; ++part) {
            for (int i = 0; i < d_elements; ++i) {
                int pattern = 0;
                for (int bit = part; bit < d_bits; bit += 2)
                    pattern = 2 * pattern + coded[bit * d_elements + i];
                axis[i] = qam_level(pattern, d_bits / 2) + noise(d_random);
            }
            const Eigen::ArrayXXf found = exact_llrs(axis, d_bits / 2, variance);
            for (int bit = part; bit < d_bits; bit += 2)
                llrs.segment(bit * d_elements, d_elements) = found.col(bit / 2);
        }
        return sum_product_finds(d_format, llrs, message);
    }

private:
    static int longest(const mcs_entry& mcs)
    {
        int elements = transport_format::most_code_block / mcs.efficiency();
        while (mcs.format_of(elements).code_blocks > 1)
            --elements;
        return elements;
    }

    const int d_bits, d_elements;
    const transport_format d_format;
    block_modem d_modem;
    std::mt19937 d_random{ 1 };
};

//! The SNR at which a tenth fail, by a staircase that goes up nine times as fast as down.
template <class Trial>
double threshold_db(Trial passes, double snr_db, int trials)
{
    constexpr double coarse_step_db = 0.1, step_db = 0.005;
    while (!passes(snr_db))
        snr_db += coarse_step_db;
    while (passes(snr_db))
        snr_db -= coarse_step_db;
    snr_db += coarse_step_db;
    double sum = 0;
    for (int trial = -trials / 3; trial < trials; ++trial) {
        snr_db += passes(snr_db) ? -step_db : 9 * step_db;
        sum += trial >= 0 ? snr_db : 0;
    }
    return sum / trials;
}

} // namespace

BOOST_AUTO_TEST_CASE(every_lifting_gives_words_that_meet_all_checks)
{
    std::mt19937 random(1);
    int graphs = 0;
    for (const int number : { 1, 2 }) {
        for (int z = 2; z <= lifted_graph::most_lifting; ++z, ++graphs) {
            const lifted_graph& graph = lifted_graph::at_least(number, z);
            z = graph.lifting;
            const bytes word = random_word(graph, random);
            int failed = 0;
            for (const auto& row : graph.rows) {
                for (const int check : { 0, z / 2, z - 1 }) {
                    int sum = 0;
                    for (const auto& edge : row)
                        sum ^= word[edge.column * z + (check + edge.shift) % z];
                    failed += sum;
                }
            }
            BOOST_CHECK_EQUAL(failed, 0);
        }
    }
    BOOST_CHECK_EQUAL(graphs, 2 * 51);
}

BOOST_AUTO_TEST_CASE(the_ldpc_decoder_finds_the_same_bits_with_registers_of_any_width)
{
    std::mt19937 random(2);
    std::normal_distribution<float> noise(12, 8);
    for (const int z : { 2, 7, 15, 16, 36, 64, 72, 208, 384 }) {
        const lifted_graph& graph = lifted_graph::at_least(1 + z / 4 % 2, z);
        const bytes word = random_word(graph, random);
        std::vector<llr> llrs(word.size());
        for (std::size_t i = 2 * z; i < word.size(); ++i)
            llrs[i] = static_cast<llr>((1 - 2 * word[i]) * std::min(noise(random), 50.0F));
        const int size = graph.message_columns * z;
        std::vector<bytes> first;
        for (const vector_kernels& kernels : usable_kernels()) {
            layered_decoder decoder(kernels);
            decoder.start(graph, graph.message_columns + 8, llrs.data());
            BOOST_CHECK(!decoder.has_converged());
            std::vector<bytes> steps(8, bytes(size));
            for (bytes& bits : steps) {
                decoder.iterate();
                decoder.decide(size, bits.data());
            }
            first = first.empty() ? steps : first;
            BOOST_CHECK(steps == first);
            BOOST_CHECK(decoder.has_converged());
            BOOST_CHECK(std::equal(steps.back().begin(), steps.back().end(), word.begin()));
        }
    }
}

BOOST_AUTO_TEST_CASE(the_demapper_gives_the_gap_between_the_nearest_levels_of_either_kind)
{
    constexpr int symbols = 70;
    std::mt19937 random(3);
    for (int bits = 2; bits <= 10; bits += 2) {
        std::vector<float> values[2], weights(symbols + widest_vector);
        std::uniform_real_distribution<float> spread(-1.3, 1.3);
        for (auto& axis : values) {
            axis.resize(weights.size());
            std::generate(axis.begin(), axis.end(),
                          [&] { return spread(random) * (1 << bits / 2); });
        }
        std::generate(weights.begin(), weights.end(), [&] { return std::abs(spread(random)); });
        for (const vector_kernels& kernels : usable_kernels()) {
            auto real = values[0], imaginary = values[1];
            float* const axes[]{ real.data(), imaginary.data() };
            std::vector<llr> llrs(bits * symbols + widest_vector);
            kernels.demap(axes, weights.data(), symbols, bits, llrs.data());
            float worst = 0;
            for (int i = 0; i < bits * symbols; ++i) {
                const int bit = i / symbols, symbol = i % symbols;
                float least[2]{ INFINITY, INFINITY };
                for (int pattern = 0; pattern < 1 << bits / 2; ++pattern) {
                    const float off = values[bit % 2][symbol] - qam_level(pattern, bits / 2);
                    float& kind = least[pattern >> (bits / 2 - 1 - bit / 2) & 1];
                    kind = std::min(kind, off * off);
                }
                const float wanted = std::clamp<float>(weights[symbol] * (least[1] - least[0]),
                                                       -most_channel_llr, most_channel_llr);
                worst = std::max(worst, std::abs(llrs[i] - wanted));
            }
            BOOST_CHECK_LT(worst, 0.501);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_block_of_which_nothing_came_does_not_pass_for_zeros)
{
    const transport_format format(800, 0.5);
    block_modem modem(100, 1);
    for (const float value : { 0.0F, NAN, INFINITY }) {
        transport_decoder block(format);
        const std::vector<gr_complex> grid(800, value);
        const std::vector<float> sinr(800, 10);
        BOOST_CHECK(!modem.read(block, { 0, 800, 2 }, grid.data(), sinr.data()));
    }
}

BOOST_AUTO_TEST_CASE(a_block_fills_its_room_but_for_a_few_bytes)
{
    for (const mcs_entry& mcs : mcs_table()) {
        for (int elements = 60; elements < 200000; elements += 1 + elements / 9) {
            const transport_format format = mcs.format_of(elements);
            const double left =
                elements * mcs.efficiency() - format.code_blocks * format.message_bits();
            BOOST_CHECK_MESSAGE(left > -format.code_blocks && left < 2 * format.long_crc,
                                mcs.name() << " in " << elements);
        }
    }
}

BOOST_AUTO_TEST_CASE(each_mcs_is_near_belief_propagation, *boost::unit_test::disabled())
{
    for (const mcs_entry& mcs : mcs_table()) {
        white_noise_trial trial(mcs);
        const double ours =
            threshold_db([&](double db) { return trial.ours_passes(db); }, mcs.sinr_db, 600);
        const double ideal =
            threshold_db([&](double db) { return trial.ideal_passes(db); }, ours, 150);
        BOOST_TEST_MESSAGE(mcs.name() << ": " << ours << " dB, " << ours - ideal << " dB behind");
        BOOST_CHECK_SMALL(ours - ideal, 0.3);
        BOOST_CHECK_SMALL(ours - mcs.sinr_db, 0.15);
    }
}
