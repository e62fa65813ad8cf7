// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "world/radio/medium.h"
#include <functional>
#include <gnuradio/tddcal/api.h>

namespace gr::tddcal {

struct virtual_air_config {
    std::shared_ptr<const air_config> world;
    network_size size;
    int slot_samples;
    double sample_rate, carrier;
    double speed; //!< of its clock against the wall's, at most
    //! Its clock waits for a host that is behind, if that host's lead can cover its packets. A lead
    //! of 0 samples never waits.
    double lead;
    int port; //!< on loopback; 0 for any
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

    //! For scoring alone: shows the truth while it stands still.
    void inspect(const std::function<void(const medium&)>& look) const;

private:
    class server;
    std::unique_ptr<server> d_server;
};

} // namespace gr::tddcal
