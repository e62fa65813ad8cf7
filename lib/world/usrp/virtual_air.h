// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "world/virtual_radio.h"

#include <gnuradio/tddcal/api.h>

#include <memory>

namespace gr::tddcal {

//! A reciprocal path between two radios, with an echo one sample after it.
struct virtual_link {
    int a, b;
    std::vector<gr_complex> matrix; //!< [antenna of a][antenna of b]
    double delay;                   //!< samples
    gr_complex echo;
    bool up = true;
};

struct virtual_air_config {
    std::vector<virtual_radio_config> radios;
    std::vector<virtual_link> links;
    double sample_rate, carrier;
    double front_end_delay; //!< samples
    float noise_amplitude;
    std::uint64_t seed;
    int step;     //!< samples at a time
    double speed; //!< of its clock against the wall's, at most
    bool elastic; //!< its clock waits for a host that is behind
    int port;     //!< on loopback; 0 for any
};

//! The air that virtual USRPs share, served to them on loopback by a thread of its own.
class TDDCAL_API virtual_air
{
public:
    explicit virtual_air(virtual_air_config config);
    ~virtual_air();

    int port() const;
    double seconds() const;
    void close();

    // Faults
    void overflow(int radio, double seconds);
    void set_burst_faults(int radio, double late_share, double underflow_share);
    void set_link(int a, int b, bool up);

    // For scoring alone
    double true_time(int radio, std::int64_t whole, double fraction) const;
    std::optional<double> phase_at(int radio, bool transmit, double true_time) const;
    double chain_phase(int radio, const std::vector<gr_complex>& compensation) const;

private:
    class server;
    std::unique_ptr<server> d_server;
};

} // namespace gr::tddcal
