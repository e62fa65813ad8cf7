// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::tddcal {

/*!
 * Has the USRP sink that `former` feeds keep alive whatever listens to its `async_msgs`.
 *
 * The sink publishes from a thread of its own until it is destroyed, also after its flowgraph has
 * gone, and a subscriber that has been freed by then aborts the program. Unsubscribing is not
 * enough, since that thread may be half way through a message. Call this in start(), while the
 * sink's own block thread still waits for the others.
 */
void outlive_sink_reports(gr::block& former);

//! The same for a sink that is not in the flowgraph, which it also subscribes to.
void take_sink_reports(gr::block& sink, gr::block& former);

} // namespace gr::tddcal
