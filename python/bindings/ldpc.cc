// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"
#include "core/ldpc/layered_decoder.h"
#include "core/packets/convolutional_code.h"

#include <gnuradio/tddcal/ldpc_decoder.h>
#include <gnuradio/tddcal/ldpc_encoder.h>

namespace gr::tddcal {
namespace {

array<std::uint8_t> array_of(const std::vector<std::uint8_t>& bits)
{
    return array<std::uint8_t>(static_cast<py::ssize_t>(bits.size()), bits.data());
}

//! Decodes the longest code block with no early stop. `word` has the LLRs of its first columns.
array<std::uint8_t> repeat_ldpc(const array<llr>& word, int iterations, int times)
{
    const lifted_graph& graph = lifted_graph::at_least(1, lifted_graph::most_lifting);
    std::vector<llr> llrs = flat(word);
    llrs.resize(graph.columns() * graph.lifting);
    const int rows = graph.rows_for(std::min<int>(word.size(), llrs.size()));
    std::vector<std::uint8_t> bits(graph.message_columns * graph.lifting);
    layered_decoder decoder;
    for (int time = 0; time < times; ++time) {
        decoder.start(graph, rows, llrs.data());
        for (int iteration = 0; iteration < iterations; ++iteration)
            decoder.iterate();
        decoder.decide(static_cast<int>(bits.size()), bits.data());
    }
    return array_of(bits);
}

void repeat_viterbi(int bits, int times)
{
    convolutional_code code(bits);
    const std::vector<std::int16_t> llrs(2 * code.steps(), -1); // its time is the same for any
    for (int time = 0; time < times; ++time)
        code.decode(llrs.data());
}

} // namespace

void bind_ldpc(py::module& module)
{
    py::module::import("gnuradio.fec"); // for the base classes
    documented_class<ldpc_encoder, gr::fec::generic_encoder, ldpc_encoder::sptr>(module,
                                                                                 "ldpc_encoder")
        .init(py::init(&ldpc_encoder::make), "frame_bits"_a, "coded_bits"_a,
              "bits_per_symbol"_a = 1, "code_rate"_a = py::none())
        .method(
            "encode",
            [](const ldpc_encoder& self, const array<std::uint8_t>& bits, int rv) {
                return array_of(self.encode(flat(bits), rv));
            },
            "bits"_a, "rv"_a = 0);

    documented_class<ldpc_decoder, gr::fec::generic_decoder, ldpc_decoder::sptr>(module,
                                                                                 "ldpc_decoder")
        .init(py::init(&ldpc_decoder::make), "frame_bits"_a, "coded_bits"_a,
              "bits_per_symbol"_a = 1, "code_rate"_a = py::none(), "iterations"_a = 50,
              "noise_variance"_a = 0.25)
        .method(
            "decode",
            [](ldpc_decoder& self, const array<float>& llrs, int rv, bool combine) {
                const auto bits = self.decode(flat(llrs), rv, combine);
                return bits ? std::optional(array_of(*bits)) : std::nullopt;
            },
            "llrs"_a, "rv"_a = 0, "combine"_a = false)
        .method("failed_frames", &ldpc_decoder::failed_frames);

    // For the benchmarks
    module.def("repeat_ldpc", &repeat_ldpc, "word"_a, "iterations"_a, "times"_a);
    module.def("repeat_viterbi", &repeat_viterbi, "bits"_a, "times"_a);
}

} // namespace gr::tddcal
