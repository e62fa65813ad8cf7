// SPDX-License-Identifier: GPL-3.0-or-later
#include "course.h"

#include "core/interpolator.h"
#include <stdexcept>

namespace gr::tddcal {

course_span span_of_course(const link_config& link)
{
    const auto& [times, delays, gains, carrier] = link.course;
    const std::size_t paths = link.delays.size();
    if (times.size() < 2 || delays.size() != times.size() * paths ||
        gains.size() != times.size() * link.gains.size() ||
        std::adjacent_find(times.begin(), times.end(), std::greater_equal()) != times.end())
        throw std::invalid_argument("a course needs delays and gains at two or more rising times");
    const auto [least, most] = std::minmax_element(delays.begin(), delays.end());
    double fastest = 0;
    for (std::size_t at = paths; at < delays.size(); ++at) {
        const double rate =
            (delays[at] - delays[at - paths]) / (times[at / paths] - times[at / paths - 1]);
        fastest = std::max(fastest, std::abs(link.dopplers[at % paths]) + std::abs(carrier * rate));
    }
    return { *least, *most, fastest };
}

void add_course_taps(
    const link_config& link, double time, int longest, int tap_count, gr_complex* taps)
{
    const auto& [times, delays, gains, carrier] = link.course;
    const std::size_t paths = link.delays.size(), pairs = link.gains.size() / paths;
    const std::size_t next =
        std::upper_bound(times.begin() + 1, times.end() - 1, time) - times.begin();
    const double share =
        std::clamp((time - times[next - 1]) / (times[next] - times[next - 1]), 0.0, 1.0);
    for (std::size_t path = 0; path < paths; ++path) {
        const std::size_t to = next * paths + path, from = to - paths;
        const double delay = delays[from] + share * (delays[to] - delays[from]);
        const int whole = std::min(static_cast<int>(std::ceil(delay)), longest);
        const interpolator shape(std::max(whole - delay, 0.0));
        const gr_complex phasor = std::polar(
            1.0F, static_cast<float>(wrap(link.dopplers[path] * time - carrier * delay)));
        for (std::size_t pair = 0; pair < pairs; ++pair) {
            const gr_complex before = gains[from * pairs + pair], after = gains[to * pairs + pair];
            const gr_complex gain =
                phasor * (before + static_cast<float>(share) * (after - before));
            gr_complex* tap = taps + pair * tap_count + longest - whole;
            for (const float weight : shape.taps())
                *tap++ += gain * weight;
        }
    }
}

} // namespace gr::tddcal
