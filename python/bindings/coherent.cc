// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/tddcal/channel_meter.h>
#include <gnuradio/tddcal/coherent_streams.h>

namespace gr::tddcal {

void bind_coherent(py::module& module)
{
    block_class<coherent_streams>(module, "coherent_streams")
        .init(py::init(&coherent_streams::make), "plan"_a, "lockstep"_a = py::none(),
              "timeout"_a = 10.0)
        .method("take_reference", &coherent_streams::take_reference, "distances_m"_a,
                "frequency_hz"_a, "slots"_a = 20)
        .method("is_absolute", &coherent_streams::is_absolute);

    block_class<channel_meter>(module, "channel_meter")
        .init(py::init(&channel_meter::make), "plan"_a, "lockstep"_a = py::none());
}

} // namespace gr::tddcal
