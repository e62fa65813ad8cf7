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

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        get_tags_in_window(d_step_tags, 0, 0, ninput_items[0], names().tdd_gain_step);
        d_reader.note_gain_steps(d_step_tags);
        return reading_block::general_work(noutput_items, ninput_items, input_items, output_items);
    }

private:
    void reset() override { d_reader.reset(*d_plan); }

    std::vector<gr::tag_t> d_step_tags;
};

} // namespace

phase_extractor::sptr phase_extractor::make(plan::sptr plan, int ap)
{
    return gnuradio::make_block_sptr<phase_extractor_impl>("phase_extractor", required(plan), ap,
                                                           names().measurements);
}

} // namespace gr::tddcal
