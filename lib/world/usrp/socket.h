// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol.h"

#include <arpa/inet.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <cstring>
#include <string>
#include <system_error>
#include <utility>

namespace gr::tddcal {

//! Passes on the result of a system call, or throws std::system_error.
template <class Result>
Result check_call(Result result)
{
    if (result < 0)
        throw std::system_error(errno, std::generic_category());
    return result;
}

class file_handle
{
public:
    explicit file_handle(int opened) : d_number(check_call(opened)) {}
    file_handle(file_handle&& other) noexcept : d_number(std::exchange(other.d_number, -1)) {}
    ~file_handle()
    {
        if (d_number >= 0)
            ::close(d_number);
    }

    operator int() const { return d_number; }

private:
    int d_number;
};

//! Holds a port of the loopback interface, which gives an air a name that no other has.
class reserved_port
{
public:
    //! 0 takes any free one.
    explicit reserved_port(int port) : d_socket(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0))
    {
        sockaddr_in at{
            AF_INET, htons(static_cast<std::uint16_t>(port)), { htonl(INADDR_LOOPBACK) }, {}
        };
        socklen_t size = sizeof at;
        check_call(::bind(d_socket, reinterpret_cast<const sockaddr*>(&at), size));
        check_call(::getsockname(d_socket, reinterpret_cast<sockaddr*>(&at), &size));
        number = ntohs(at.sin_port);
    }

    int number;

private:
    file_handle d_socket;
};

//! A Unix socket that is named after a port. Each failure throws std::system_error.
class loopback_socket
{
public:
    static loopback_socket connect(int port) { return named(port, ::connect); }

    static loopback_socket listen(int port)
    {
        loopback_socket made = named(port, ::bind);
        check_call(::listen(made.d_handle, SOMAXCONN));
        return made;
    }

    int handle() const { return d_handle; }
    loopback_socket accept() const
    {
        return loopback_socket(::accept4(d_handle, nullptr, nullptr, SOCK_CLOEXEC));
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

    template <class Value>
    void send(const Value* values, std::size_t count) const
    {
        ssize_t sent;
        while ((sent = ::send(d_handle, values, count * sizeof(Value), MSG_NOSIGNAL)) < 0 &&
               errno == EINTR)
            ;
        if (check_call(sent) != static_cast<ssize_t>(count * sizeof(Value)))
            throw std::system_error(std::make_error_code(std::errc::timed_out));
    }

    void send(const protocol::header& head) const { send(&head, 1); }

    void receive(void* into, std::size_t bytes) const
    {
        for (auto* next = static_cast<char*>(into); bytes > 0;) {
            const ssize_t got = ::recv(d_handle, next, bytes, 0);
            if (got < 0 && errno == EINTR)
                continue;
            if (check_call(got) == 0)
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

    void send_file(int file) const
    {
        file_message sent;
        cmsghdr* rights = CMSG_FIRSTHDR(&sent.message);
        rights->cmsg_len = CMSG_LEN(sizeof file);
        rights->cmsg_level = SOL_SOCKET;
        rights->cmsg_type = SCM_RIGHTS;
        std::memcpy(CMSG_DATA(rights), &file, sizeof file);
        check_call(::sendmsg(d_handle, &sent.message, MSG_NOSIGNAL));
    }

    file_handle receive_file() const
    {
        file_message got;
        ssize_t bytes;
        while ((bytes = ::recvmsg(d_handle, &got.message, MSG_CMSG_CLOEXEC)) < 0 && errno == EINTR)
            ;
        const cmsghdr* rights = check_call(bytes) > 0 ? CMSG_FIRSTHDR(&got.message) : nullptr;
        if (!rights)
            throw std::system_error(std::make_error_code(std::errc::connection_reset));
        int file;
        std::memcpy(&file, CMSG_DATA(rights), sizeof file);
        return file_handle(file);
    }

private:
    //! One byte, with room for a file beside it; see unix(7).
    struct file_message {
        char byte = 0;
        iovec part{ &byte, 1 };
        alignas(cmsghdr) char control[CMSG_SPACE(sizeof(int))]{};
        msghdr message{ nullptr, 0, &part, 1, control, sizeof control, 0 };
    };

    explicit loopback_socket(int handle) : d_handle(handle)
    {
        const timeval patience{ 10, 0 }; // for a peer that stops in the middle of a message
        ::setsockopt(d_handle, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
        ::setsockopt(d_handle, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    }

    //! Connects or binds. The name starts with a 0, so it is in no folder and ends with its owner.
    static loopback_socket named(int port, int (*act)(int, const sockaddr*, socklen_t))
    {
        loopback_socket made(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
        sockaddr_un at{ AF_UNIX, {} };
        const std::string name = "tddcal-air-" + std::to_string(port);
        const std::size_t length = name.copy(at.sun_path + 1, sizeof at.sun_path - 1);
        check_call(act(made.d_handle, reinterpret_cast<const sockaddr*>(&at),
                       static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + 1 + length)));
        return made;
    }

    file_handle d_handle;
};

} // namespace gr::tddcal
