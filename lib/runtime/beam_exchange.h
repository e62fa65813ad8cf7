// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/ofdm/products.h"

#include <gnuradio/tddcal/joint_precoder.h>

#include <condition_variable>
#include <mutex>

namespace gr::tddcal {

/*!
 * Where a joint precoder leaves channels for a user's function, and finds its weights.
 *
 * The function has a thread of its own, so the precoder needs neither it nor Python's lock to go
 * on. Only the newest channels are kept, and the newest good weights. Both are all UEs x all APs'
 * antennas.
 */
class TDDCAL_API beam_exchange
{
public:
    struct counts {
        std::uint64_t periods = 0, late = 0, failed = 0;
        std::string last_fault;
    };

    /*!
     * \param doorbell a pipe's end, which this now owns. It gets a byte when there is something to
     *        take, and is closed when nothing more will come
     * \param patience seconds to wait for one answer in lockstep
     */
    beam_exchange(int doorbell, double patience);
    explicit beam_exchange(band_matrix fixed_weights);
    ~beam_exchange() { close(); }

    //! Asks nothing from this slot on, so that the calls do not depend on how a run winds down.
    void end_at(std::int64_t slot) { d_end_slot = slot; }
    counts counted() const;

    // For the function's thread. Each take() gets one give() or refuse().
    band_matrix take();
    void give(band_matrix weights);
    void refuse(const std::string& fault);

    // For the precoder's thread.
    bool is_fixed() const { return d_is_fixed; }
    void ask(std::int64_t slot, band_matrix channels);
    //! Waits a moment. False if the answer has not come, and is worth more waiting.
    bool await_answer();
    //! The newest good weights; empty if there are none. An answer that is still out is late.
    const band_matrix& collect();
    void reset();
    void close();

private:
    void note_answer();

    const bool d_is_fixed;
    const std::chrono::duration<double> d_patience{};
    std::atomic<std::int64_t> d_end_slot{ std::numeric_limits<std::int64_t>::max() };
    band_matrix d_weights; //!< the precoder's own

    mutable std::mutex d_mutex;
    std::condition_variable d_answer;
    int d_doorbell = -1;
    std::optional<band_matrix> d_question, d_new_weights;
    //! Questions count from 1. These are the newest that has come so far, and the last of past
    //! runs.
    std::uint64_t d_asked = 0, d_taken = 0, d_answered = 0, d_collected = 0, d_past = 0;
    std::chrono::steady_clock::time_point d_asked_at;
    bool d_is_stuck = false; //!< patience has run out, and no answer has come since
    counts d_counts;
};

//! Has a precoder that is not running take its weights from an exchange, which it closes in the
//! end.
TDDCAL_API void use_own_beams(joint_precoder& precoder, std::shared_ptr<beam_exchange> exchange);

} // namespace gr::tddcal
