// SPDX-License-Identifier: GPL-3.0-or-later
#include "link.h"

#include "complex_filter.h"
#include "core/zeros.h"
#include "course.h"
#include <stdexcept>

namespace gr::tddcal {
namespace {

constexpr double rotation_in_a_hold = 0.004; // rad
constexpr double longest_delay = 4096;

} // namespace

link::link(const link_config& paths, int antennas_a, int antennas_b)
    : config(paths), d_antennas_a(antennas_a), d_antennas_b(antennas_b),
      d_angles(paths.delays.size()), d_phasors(paths.delays.size()),
      d_fading(antennas_a * antennas_b, 1)
{
    const std::size_t count = paths.delays.size();
    if (count == 0 || paths.dopplers.size() != count ||
        paths.gains.size() != count * d_fading.size())
        throw std::invalid_argument(
            "a link needs a delay, a Doppler shift and gains for each path");
    double fastest = 1e-15;
    for (std::size_t path = 0; path < count; ++path) {
        if (!(paths.delays[path] >= 0 && paths.delays[path] <= longest_delay &&
              std::abs(paths.dopplers[path]) < pi))
            throw std::invalid_argument(
                "a path's delay must be 0 to 4096 samples, and its Doppler shift within the band");
        fastest = std::max(fastest, std::abs(paths.dopplers[path]));
    }
    d_hold_samples = static_cast<std::int64_t>(std::max(rotation_in_a_hold / fastest, 1.0));

    const auto [least, most] = std::minmax_element(paths.delays.begin(), paths.delays.end());
    const auto ceiling = [](double delay) { return static_cast<int>(std::ceil(delay)); };
    d_memory = ceiling(*most) + lookahead - 1;
    d_tap_count = ceiling(*most) - ceiling(*least) + 2 * lookahead;
    if (!paths.course.times.empty()) {
        const course_span span = span_of_course(paths);
        d_hold_samples = static_cast<std::int64_t>(
            std::max(rotation_in_a_hold / std::max(span.fastest, 1e-15), 1.0));
        d_memory = ceiling(span.most_delay) + lookahead - 1;
        d_tap_count = ceiling(span.most_delay) - ceiling(span.least_delay) + 2 * lookahead;
    }
    for (std::size_t path = 0; path < count; ++path) {
        const double delay = paths.delays[path];
        if (path == 0 || delay != paths.delays[path - 1])
            d_clusters.push_back({ static_cast<int>(path), ceiling(*most) - ceiling(delay),
                                   interpolator(ceiling(delay) - delay) });
    }
}

void link::fade(gaussian& random)
{
    random.fill(d_fading.data(), static_cast<int>(d_fading.size()));
    d_hold.reset();
}

void link::update_taps(std::int64_t hold)
{
    d_hold = hold;
    const int paths = static_cast<int>(d_angles.size()), pairs = static_cast<int>(d_fading.size());
    const double time =
        hold == 0 ? 0 : (static_cast<double>(hold) + 0.5) * static_cast<double>(d_hold_samples);
    for (int path = 0; path < paths; ++path)
        d_angles[path] = to_binary_angle(config.dopplers[path] * time);
    kernels::phasors(d_phasors.data(), d_angles.data(), false, paths);

    d_taps.assign(pairs * d_tap_count, 0);
    if (!config.course.times.empty())
        return add_course_taps(config, time, d_memory - lookahead + 1, d_tap_count, d_taps.data());
    for (auto each = d_clusters.begin(); each != d_clusters.end(); ++each) {
        const int end = each + 1 == d_clusters.end() ? paths : each[1].first;
        d_gains.assign(pairs, 0);
        for (int path = each->first; path < end; ++path) {
            for (int pair = 0; pair < pairs; ++pair)
                d_gains[pair] += config.gains[path * pairs + pair] * d_phasors[path];
        }
        for (int pair = 0; pair < pairs; ++pair) {
            gr_complex* tap = &d_taps[pair * d_tap_count + each->first_tap];
            const gr_complex gain = d_gains[pair] * d_fading[pair];
            for (const float weight : each->shape.taps())
                *tap++ += gain * weight;
        }
    }
}

void link::carry(bool from_a, sample_buffer& sent, std::int64_t time, int count, gr_complex* out)
{
    const int senders = from_a ? d_antennas_a : d_antennas_b,
              receivers = from_a ? d_antennas_b : d_antennas_a;
    for (int done = 0; up && done < count;) {
        const std::int64_t now = time + done, hold = now / d_hold_samples;
        const auto part = static_cast<int>(
            std::min<std::int64_t>(count - done, (hold + 1) * d_hold_samples - now));
        if (d_hold != hold)
            update_taps(hold);

        if (receivers > 1)
            assign_zeros(d_output, receivers * part);
        for (int tx = 0; tx < senders; ++tx) {
            const gr_complex* in = sent.at(now - d_memory) + tx;
            if (senders > 1) {
                d_input.resize(part + d_tap_count - 1);
                pick_antenna(d_input.data(), in, senders, part + d_tap_count - 1);
                in = d_input.data();
            }
            for (int rx = 0; rx < receivers; ++rx) {
                const int pair = from_a ? tx * d_antennas_b + rx : rx * d_antennas_b + tx;
                add_filtered(receivers > 1 ? &d_output[rx * part] : out + done, in,
                             &d_taps[pair * d_tap_count], d_tap_count, part);
            }
        }
        for (int rx = 0; receivers > 1 && rx < receivers; ++rx) {
            for (int i = 0; i < part; ++i)
                out[(done + i) * receivers + rx] += d_output[rx * part + i];
        }
        done += part;
    }
}

} // namespace gr::tddcal
