// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "world/radio/medium.h"
#include <functional>
#include <gnuradio/tddcal/api.h>

namespace gr::tddcal {

class loopback_socket;

struct virtual_air_config {
    std::shared_ptr<const air_config> world;
    network_size size;
    int slot_samples;
    double sample_rate, carrier;
    double speed; //!< of its clock against the wall's, at most
    //! The hosts' lead in samples. With 0 the clock never waits. Otherwise it stands while any host
    //! has work to do, and waits for a burst that is due, if the lead can cover the packets.
    double lead;
    int port;  //!< on loopback; 0 for any
    bool held; //!< at time 0, until `run_until` is called
};

//! The air that virtual USRPs share, served to them on loopback by a thread of its own.
class TDDCAL_API virtual_air
{
public:
    explicit virtual_air(virtual_air_config config);
    ~virtual_air();

    int port() const;
    double seconds() const;
    int thread_id() const; //!< Linux's, while it is open
    void close();

    //! Lets the clock run to a time and no further. True once it is there and the hosts have
    //! settled; false if that takes longer than `timeout` seconds of the wall's.
    bool run_until(double seconds, double timeout);

    //! For the benchmarks: from now on its radios hear this, and nothing of each other.
    void replay(std::vector<gr_complex> recording);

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

//! While it exists, the air on a port waits for this process as it does for a radio's host.
class TDDCAL_API air_guest
{
public:
    explicit air_guest(int port);

private:
    std::shared_ptr<const loopback_socket> d_socket;
};

} // namespace gr::tddcal
