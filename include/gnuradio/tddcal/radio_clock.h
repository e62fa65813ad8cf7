// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/device_time.h>
#include <gnuradio/tddcal/plan.h>
#include <gnuradio/thread/thread.h>

#include <array>
#include <atomic>
#include <chrono>
#include <functional>
#include <optional>

namespace gr::tddcal {

/*!
 * Where the network's slots lie on one radio's clock, and how far that radio has got.
 *
 * The slot aligner sets it; the framer and the burst former of the same radio read it.
 */
class TDDCAL_API radio_clock
{
public:
    using sptr = std::shared_ptr<radio_clock>;

    enum class side { receive, transmit };

    //! What the radio may do on the air. An AP that objects sends only to say that it was refused.
    enum class access { send, listen, object };

    /*!
     * \param plan the network's plan
     * \param lead_time seconds before its start at which a slot is released for sending
     */
    radio_clock(const plan& plan, double lead_time);

    void reset();

    //! The first slot to be received begins at `whole + offset`. A further call starts the count of
    //! the slots anew, as when a UE has found its cell again.
    void start(std::int64_t slot, std::int64_t whole, double offset);

    //! Whether the radio has found the slots.
    bool started() const;

    //! How often the count has started anew. Nothing that was made for an earlier count is sent.
    int recounts() const { return d_recounts; }

    void set_access(access allowed) { d_access = allowed; }
    access allowed() const { return d_access; }

    //! Where a slot starts. `use()` allows for the front end, and notes it for steer().
    device_time slot_start(std::int64_t slot) const;
    device_time use(side by, std::int64_t slot);

    //! Where `use()` put a recent slot, or else where it would.
    device_time used(side by, std::int64_t slot) const;
    //! How much longer than its nominal length a slot lasts on this clock, as a share.
    double drift() const;

    //! Takes in that a recent slot was placed `error` samples too late: in the mean of both
    //! directions, or unless `two_way` by the receiver alone.
    void steer(std::int64_t slot, double error, bool two_way = true);

    //! For how many frames before a slot the radio has had the slots, but no steering that it took.
    std::int64_t frames_unsteered(std::int64_t slot) const;

    //! The frame of the plan in force. An error of both directions may be two of these old.
    void set_frame_slots(int slots);

    //! From now on, sends half of this many samples earlier and receives half of it later.
    void set_front_end_delay(double samples);

    //! From now on, sends this many samples earlier still. It is for a UE.
    void set_timing_advance(double samples);

    //! What the radios have found their front end to delay beyond the bursts' advance, in samples.
    double front_end_delay() const;

    //! The receiver has passed on everything before this sample.
    void set_received(std::int64_t slot, int sample);
    //! How many samples the receiver is still short of this one.
    double samples_before(std::int64_t slot, int sample) const;
    bool has_passed(std::int64_t slot, int sample) const;

    //! The radio's own count of samples is this now, and gains so many in a second of the host's.
    void set_radio_time(std::int64_t sample, double per_second);
    //! As that gives it, while the receiver waits for more; empty if it was never set.
    std::optional<device_time> radio_time() const;

    //! Samples before its start at which a slot is released for sending.
    double lead() const { return d_lead; }

    //! Has the receiver's thread call `ring` once, when it has passed a sample. There is one alarm.
    void set_alarm(std::int64_t slot, int sample, std::function<void()> ring);

    //! Each waits briefly, so that the calling block stays responsive.
    std::optional<std::int64_t> wait_for_first_slot();
    bool wait_until_due(std::int64_t slot);

    //! The receiver has ended, and no more slots will fall due.
    void close();
    bool closed() const;

private:
    struct placement {
        std::int64_t slot = -1;
        double offset = 0, shift = 0; //!< the clock's, and that side's half of the front end
    };

    struct alarm {
        std::int64_t slot;
        int sample;
        std::function<void()> ring;
    };

    struct reading {
        std::int64_t sample;
        double per_second;
        std::chrono::steady_clock::time_point at;
    };

    //! How much later than the clock would now place them some slots were placed.
    struct deviation {
        double mean, range;
    };

    double shift_of(side by) const;
    deviation deviation_of(std::int64_t last, int slots, bool two_way) const;
    bool has_jumped(double innovation, bool two_way);

    double offset_at(std::int64_t slot) const;
    device_time time_of(std::int64_t slot) const;
    double samples_until(std::int64_t slot) const;

    const int d_slot_samples;
    const double d_lead, d_least_jump;
    int d_frame_slots;
    mutable gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_progress;
    std::optional<std::int64_t> d_first_slot;
    bool d_closed = false;
    std::atomic<int> d_recounts{ 0 };
    std::atomic<access> d_access{ access::send };
    std::int64_t d_origin = 0; //!< the nominal start of the first slot
    std::int64_t d_received_slot = 0, d_awaited_slot = 0;
    int d_received_sample = 0;
    std::optional<alarm> d_alarm;
    std::optional<reading> d_reading;

    // Slots start `d_offset` samples after their nominal time at `d_steered_slot`.
    std::int64_t d_steered_slot = 0;
    double d_offset = 0, d_drift = 0, d_front_end_delay = 0, d_timing_advance = 0;
    double d_jump = 0; //!< the error that the latest measurements agree on
    int d_jump_votes = 0;
    int d_surprises = 0; //!< measurements in a row that were far off, with the sign of their errors
    int d_biased = 0;    //!< those in a row that were a little off to one side
    double d_bias = 0;   //!< the least of their errors
    std::array<double, 3> d_covariance{}; //!< of offset, of both, of drift
    std::array<std::array<placement, 1024>, 2> d_used;
};

} // namespace gr::tddcal
