// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "socket.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include <atomic>
#include <chrono>
#include <complex>
#include <memory>

namespace gr::tddcal {

/*!
 * One stream's packets, in memory that the air shares with a host. One of them writes, one reads.
 *
 * A host says what it `wants`, and sleeps until the air rings. The air hears of that at its next
 * step, or by a nudge on its socket if it `listens`.
 */
class packet_ring
{
public:
    using sample = std::complex<float>;

    struct packet {
        protocol::header* head;
        sample* samples; //!< with room for the largest packet
    };

    //! For the air. Its size is sealed, so no host can take the memory from under it.
    static file_handle allocate(std::size_t antennas)
    {
        file_handle memory(::memfd_create("tddcal-packets", MFD_CLOEXEC | MFD_ALLOW_SEALING));
        check_call(::ftruncate(memory, static_cast<off_t>(bytes_for(antennas))));
        check_call(::fcntl(memory, F_ADD_SEALS, F_SEAL_SHRINK));
        return memory;
    }

    packet_ring(const file_handle& memory, std::size_t antennas)
        : d_packet_size(antennas * protocol::largest_packet)
    {
        const std::size_t bytes = bytes_for(antennas);
        void* at = ::mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
        check_call(at == MAP_FAILED ? -1 : 0);
        d_state.reset(static_cast<state*>(at), [bytes](state* all) { ::munmap(all, bytes); });
    }

    bool is_empty() const { return d_state->written == d_state->read; }
    bool is_full() const { return d_state->written - d_state->read >= packets; }

    packet back() const { return at(d_state->written); } //!< the next to be written
    packet front() const { return at(d_state->read); }
    void push() { ++d_state->written; }
    void pop() { ++d_state->read; }

    //! A receiver's count of all samples up to those that it waits for; 1 while a sender waits.
    std::atomic<std::uint64_t>& wants() const { return d_state->wants; }
    std::atomic<bool>& listens() const { return d_state->listens; }

    std::uint32_t rings() const { return d_state->rings; }

    void ring()
    {
        ++d_state->rings;
        ::syscall(SYS_futex, &d_state->rings, FUTEX_WAKE, 1);
    }

    //! False if `rings` has stayed as it was for so many seconds.
    bool await_ring(std::uint32_t before, double seconds) const
    {
        const auto whole = static_cast<time_t>(seconds);
        const timespec wait{ whole, std::lround((seconds - static_cast<double>(whole)) * 999e6) };
        while (rings() == before && seconds > 0) {
            if (::syscall(SYS_futex, &d_state->rings, FUTEX_WAIT, before, &wait) < 0 &&
                errno == ETIMEDOUT)
                break;
        }
        return rings() != before;
    }

    static constexpr std::uint32_t packets = 30; //!< a burst at 20 MHz, in a USRP's largest

private:
    struct alignas(64) state {
        std::atomic<std::uint64_t> written, read, wants;
        std::atomic<std::uint32_t> rings;
        std::atomic<bool> listens;
        std::array<protocol::header, packets> heads;
    };

    static std::size_t bytes_for(std::size_t antennas)
    {
        return sizeof(state) + packets * antennas * protocol::largest_packet * sizeof(sample);
    }

    packet at(std::uint64_t count) const
    {
        return { &d_state->heads[count % packets],
                 reinterpret_cast<sample*>(d_state.get() + 1) + count % packets * d_packet_size };
    }

    std::size_t d_packet_size;
    std::shared_ptr<state> d_state;
};

} // namespace gr::tddcal
