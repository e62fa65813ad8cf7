// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/air_config.h>
#include <memory>

namespace gr::tddcal {

struct network_size {
    int aps, antennas, ues;

    int radios() const { return aps + ues; }
    int antennas_of(int radio) const { return radio < aps ? antennas : 1; }
};

//! Where some samples come from and go. A null pointer is a radio that is silent, or deaf.
struct air_ports {
    explicit air_ports(network_size size) : tx(size.radios()), rx(size.radios()) {}

    std::vector<const gr_complex*> tx; //!< [radio][sample][antenna]; the APs, then the UEs
    std::vector<gr_complex*> rx;
};

//! All reciprocal links, from antenna to antenna. Those to UEs are scaled for a UE's power.
class channels
{
public:
    virtual ~channels() = default;

    //! How many samples what is received trails what is sent, for filters to look ahead.
    virtual int lag() const = 0;
    //! Adds to what the radios receive. A call stays within one slot.
    virtual void carry(const air_ports& antennas, int count) = 0;
    virtual void begin_slot() = 0;
    //! Blocks or restores the link between two radios.
    virtual void set_link(int a, int b, bool up) = 0;
};

//! One matrix for each link. `config` must outlive them.
std::unique_ptr<channels> make_flat_channels(network_size size, const air_config& config);
//! The paths of `config.links`.
std::unique_ptr<channels> make_multipath_channels(network_size size, const air_config& config);

//! The first of the random streams for fading; the oscillators take those from 0 up.
constexpr std::uint32_t fading_stream = 1U << 30;

} // namespace gr::tddcal
