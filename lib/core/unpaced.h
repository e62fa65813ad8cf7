// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

namespace gr::tddcal {

/*!
 * Has a TCP socket send what it is given at once. Any other file is left as it is.
 *
 * Where BBR is the system's default, it spreads each burst over time, by a timer. Grids then miss
 * their slots, and the virtual air takes their hosts to be at rest. Every Linux has Reno.
 */
inline void send_unpaced(int socket)
{
    constexpr char name[] = "reno";
    ::setsockopt(socket, IPPROTO_TCP, TCP_CONGESTION, name, sizeof name - 1);
}

} // namespace gr::tddcal
