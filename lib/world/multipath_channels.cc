// SPDX-License-Identifier: GPL-3.0-or-later
#include "channels.h"
#include "link.h"
#include <stdexcept>

namespace gr::tddcal {
namespace {

class multipath_channels : public channels
{
public:
    multipath_channels(network_size size, const air_config& config)
        : d_size(size), d_fading(config.seed, fading_stream)
    {
        for (const link_config& each : config.links) {
            if (each.a < 0 || each.a >= size.aps || each.b <= each.a || each.b >= size.radios())
                throw std::invalid_argument("a link must join an AP and a radio after it");
            d_links.emplace_back(each, size.antennas, size.antennas_of(each.b));
            d_memory = std::max(d_memory, d_links.back().memory());
        }
        const int history = d_memory + link::lookahead;
        for (int radio = 0; radio < size.radios(); ++radio) {
            d_sent.push_back({ sample_buffer(size.antennas_of(radio), -history), -history });
            d_sent.back().samples.extend(history);
        }
        begin_slot();
    }

    int lag() const override { return link::lookahead; }

    void begin_slot() override
    {
        for (link& each : d_links) {
            if (each.config.block_fading)
                each.fade(d_fading);
        }
    }

    void set_link(int a, int b, bool up) override
    {
        for (link& each : d_links) {
            if (edge(each.config.a, each.config.b) == edge(std::minmax(a, b)))
                each.up = up;
        }
    }

    void carry(const air_ports& antennas, int count) override
    {
        keep(antennas, count);
        // Nothing is received from before the start.
        const int skipped = static_cast<int>(std::clamp<std::int64_t>(lag() - d_now, 0, count));
        const std::int64_t time = d_now - lag() + skipped;
        for (link& each : d_links) {
            for (const bool from_a : { true, false }) {
                sender& from = d_sent[from_a ? each.config.a : each.config.b];
                const int to = from_a ? each.config.b : each.config.a;
                if (antennas.rx[to] && from.silent_since > time - each.memory())
                    each.carry(from_a, from.samples, time, count - skipped,
                               antennas.rx[to] + skipped * d_size.antennas_of(to));
            }
        }
        d_now += count;
    }

private:
    struct sender {
        sample_buffer samples;
        std::int64_t silent_since;
    };

    void keep(const air_ports& antennas, int count)
    {
        for (int radio = 0; radio < d_size.radios(); ++radio) {
            sender& each = d_sent[radio];
            each.samples.forget_before(d_now - lag() - d_memory);
            if (antennas.tx[radio]) {
                each.samples.append(antennas.tx[radio], count);
                each.silent_since = d_now + count;
            } else {
                each.samples.extend(count);
            }
        }
    }

    const network_size d_size;
    gaussian d_fading;
    std::vector<link> d_links;
    std::vector<sender> d_sent;
    int d_memory = 0;
    std::int64_t d_now = 0;
};

} // namespace

std::unique_ptr<channels> make_multipath_channels(network_size size, const air_config& config)
{
    return std::make_unique<multipath_channels>(size, config);
}

} // namespace gr::tddcal
