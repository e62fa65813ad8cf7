// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "world/usrp/virtual_air.h"

namespace gr::tddcal {

//! Radios and the links between them, moved through true time a step at a time.
class medium
{
public:
    explicit medium(virtual_air_config config);

    void step();

    virtual_air_config config;
    std::deque<virtual_radio> radios;
    std::int64_t now = 0;

private:
    void carry(const virtual_link& link, int tx, int rx);

    std::vector<std::vector<gr_complex>> d_inputs;
    std::vector<gr_complex> d_delayed;
};

} // namespace gr::tddcal
