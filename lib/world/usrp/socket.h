// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/unpaced.h"
#include "protocol.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <string>
#include <system_error>
#include <utility>

namespace gr::tddcal {

/*!
 * A socket that can reach nothing but this computer. Each failure throws std::system_error.
 *
 * Each TCP port has a twin among the Unix sockets, through which a packet costs far less.
 */
class loopback_socket
{
public:
    static loopback_socket connect(int port)
    {
        if (loopback_socket twin(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
            twin.at_twin_of(port, ::connect) == 0)
            return twin;
        loopback_socket made(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
        const sockaddr_in to = address(port);
        check(::connect(made.d_handle, reinterpret_cast<const sockaddr*>(&to), sizeof to));
        return made;
    }

    //! Port 0 takes any free one.
    static loopback_socket listen(int port)
    {
        loopback_socket made(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
        const int yes = 1;
        ::setsockopt(made.d_handle, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
        const sockaddr_in at = address(port);
        check(::bind(made.d_handle, reinterpret_cast<const sockaddr*>(&at), sizeof at));
        check(::listen(made.d_handle, SOMAXCONN));
        return made;
    }

    static loopback_socket listen_at_twin(int port)
    {
        loopback_socket made(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
        check(made.at_twin_of(port, ::bind));
        check(::listen(made.d_handle, SOMAXCONN));
        return made;
    }

    loopback_socket(loopback_socket&& other) noexcept : d_handle(std::exchange(other.d_handle, -1))
    {
    }
    ~loopback_socket()
    {
        if (d_handle >= 0)
            ::close(d_handle);
    }

    int handle() const { return d_handle; }
    loopback_socket accept() const
    {
        return loopback_socket(::accept4(d_handle, nullptr, nullptr, SOCK_CLOEXEC));
    }

    int port() const
    {
        sockaddr_in at{};
        socklen_t size = sizeof at;
        check(::getsockname(d_handle, reinterpret_cast<sockaddr*>(&at), &size));
        return ntohs(at.sin_port);
    }

    bool readable(double seconds) const
    {
        pollfd wanted{ d_handle, POLLIN, 0 };
        return ::poll(&wanted, 1, static_cast<int>(seconds * 1000)) > 0;
    }

    bool writable() const
    {
        pollfd wanted{ d_handle, POLLOUT, 0 };
        return ::poll(&wanted, 1, 0) > 0;
    }

    void
    send(const protocol::header& head, const void* payload = nullptr, std::size_t bytes = 0) const
    {
        iovec parts[] = { { const_cast<protocol::header*>(&head), sizeof head },
                          { const_cast<void*>(payload), bytes } };
        msghdr message{};
        message.msg_iov = parts;
        message.msg_iovlen = 2;
        ssize_t sent;
        while ((sent = ::sendmsg(d_handle, &message, MSG_NOSIGNAL)) < 0 && errno == EINTR)
            ;
        if (check(sent) != static_cast<ssize_t>(sizeof head + bytes))
            throw std::system_error(std::make_error_code(std::errc::timed_out));
    }

    void receive(void* into, std::size_t bytes) const
    {
        for (auto* next = static_cast<char*>(into); bytes > 0;) {
            const ssize_t got = ::recv(d_handle, next, bytes, 0);
            if (got < 0 && errno == EINTR)
                continue;
            if (check(got) == 0)
                throw std::system_error(std::make_error_code(std::errc::connection_reset));
            next += got;
            bytes -= got;
        }
    }

    protocol::header receive() const
    {
        protocol::header head{};
        receive(&head, sizeof head);
        return head;
    }

private:
    explicit loopback_socket(int handle) : d_handle(check(handle))
    {
        const int yes = 1;
        const timeval patience{ 10, 0 }; // for a peer that stops in the middle of a message
        send_unpaced(d_handle);
        ::setsockopt(d_handle, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
        ::setsockopt(d_handle, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
        ::setsockopt(d_handle, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    }

    //! Connects or binds. The name starts with a 0, so it is in no folder and ends with its owner.
    int at_twin_of(int port, int (*act)(int, const sockaddr*, socklen_t)) const
    {
        sockaddr_un at{ AF_UNIX, {} };
        const std::string name = "tddcal-air-" + std::to_string(port);
        const std::size_t length = name.copy(at.sun_path + 1, sizeof at.sun_path - 1);
        return act(d_handle, reinterpret_cast<const sockaddr*>(&at),
                   static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + 1 + length));
    }

    static sockaddr_in address(int port)
    {
        return { AF_INET, htons(static_cast<std::uint16_t>(port)), { htonl(INADDR_LOOPBACK) }, {} };
    }

    template <class Result>
    static Result check(Result result)
    {
        if (result < 0)
            throw std::system_error(errno, std::generic_category());
        return result;
    }

    int d_handle;
};

} // namespace gr::tddcal
