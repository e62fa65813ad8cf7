// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/phase_extractor.h>

#include "pilot_reader.h"
#include "reading_block.h"

namespace gr::tddcal {
namespace {

class phase_extractor_impl : public reading_block<phase_extractor, pilot_reader>
{
public:
    using reading_block::reading_block;

    std::uint64_t rejected_pilots() const override { return d_reader.rejected(); }

private:
    void reset() override { d_reader.reset(*d_plan); }
};

} // namespace

phase_extractor::sptr phase_extractor::make(plan::sptr plan, int ap)
{
    return gnuradio::make_block_sptr<phase_extractor_impl>("phase_extractor", required(plan), ap,
                                                           names().measurements);
}

} // namespace gr::tddcal
