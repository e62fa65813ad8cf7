// SPDX-License-Identifier: GPL-3.0-or-later
#include "host_threads.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <filesystem>
#include <string>
#include <vector>

namespace gr::tddcal {
namespace {

// A process that computes this long on the same samples has work that does not depend on them.
constexpr std::chrono::seconds endless_work{ 5 };
constexpr int most_looks = 3;

// An open file is read in half the time, but a process may have only 1,024.
constexpr int most_kept_files = 384;
std::atomic<int> kept_files{ 0 };

std::string task_folder(pid_t process) { return "/proc/" + std::to_string(process) + "/task"; }

std::chrono::nanoseconds read_cpu_clock(clockid_t clock)
{
    timespec time{};
    ::clock_gettime(clock, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

//! Whether the caller keeps to one core, and no other thread of the computer can run. On several
//! cores, a thread that is being woken is for a moment counted on none.
bool runs_alone()
{
    static const int load = [] {
        const int file = ::open("/proc/loadavg", O_RDONLY | O_CLOEXEC);
        struct statfs system; // a container may put an estimate in its place
        return ::fstatfs(file, &system) == 0 && system.f_type == PROC_SUPER_MAGIC ? file : -1;
    }();
    cpu_set_t allowed;
    std::array<char, 64> text;
    if (::sched_getaffinity(0, sizeof allowed, &allowed) != 0 || CPU_COUNT(&allowed) > 1)
        return false;
    const ssize_t length = ::pread(load, text.data(), text.size(), 0);
    return length > 0 && std::string_view(text.data(), length).find(" 1/") != std::string::npos;
}

} // namespace

//! One of a thread's files in /proc.
class thread_file
{
public:
    thread_file(int folder, pid_t id, const char* name)
        : d_folder(folder), d_path(std::to_string(id) + name),
          d_file(kept_files < most_kept_files ? open() : -1)
    {
        kept_files += d_file >= 0;
    }

    thread_file(const thread_file&) = delete;

    ~thread_file()
    {
        if (d_file >= 0) {
            ::close(d_file);
            --kept_files;
        }
    }

    //! Its first characters; none if it cannot be read.
    std::string_view read(std::array<char, 64>& text) const
    {
        const int file = d_file >= 0 ? d_file : open();
        const ssize_t length = ::pread(file, text.data(), text.size(), 0);
        if (file >= 0 && file != d_file)
            ::close(file);
        return { text.data(), std::size_t(std::max<ssize_t>(length, 0)) };
    }

private:
    int open() const { return ::openat(d_folder, d_path.c_str(), O_RDONLY | O_CLOEXEC); }

    const int d_folder;
    const std::string d_path;
    const int d_file;
};

class host_threads::thread
{
public:
    enum class state { asleep, awake, gone };

    thread(int folder, pid_t id)
        : id(id), d_wait(folder, id, "/wchan"), d_status(folder, id, "/stat")
    {
    }

    state look() const
    {
        std::array<char, 64> text;
        // The kernel function in which it sleeps takes a third of the time to read.
        if (const std::string_view waits_in = d_wait.read(text);
            waits_in.find("futex") != waits_in.npos || waits_in.find("poll") != waits_in.npos)
            return state::asleep;
        // "ID (NAME) STATE ...", with a name of at most 15 characters
        const std::string_view line = d_status.read(text);
        const std::size_t name_end = line.rfind(')');
        if (name_end == line.npos || name_end + 2 >= line.size())
            return state::gone;
        return std::string_view("RDTt").find(line[name_end + 2]) == line.npos ? state::asleep
                                                                              : state::awake;
    }

    const pid_t id;

private:
    const thread_file d_wait, d_status;
};

host_threads::host_threads(pid_t process)
    : d_process(process),
      d_folder(::open(task_folder(process).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC))
{
}

host_threads::~host_threads()
{
    if (d_folder >= 0)
        ::close(d_folder);
}

void host_threads::list_threads()
{
    d_threads.clear();
    std::error_code ended;
    for (std::filesystem::directory_iterator each(task_folder(d_process), ended), end;
         !ended && each != end; each.increment(ended))
        d_threads.emplace_back(d_folder, std::stoi(each->path().filename()));
}

void host_threads::count_threads()
{
    struct stat folder;
    if (::fstat(d_folder, &folder) != 0)
        d_threads.clear();
    else if (folder.st_nlink != d_threads.size() + 2) // a link for each thread, `.` and `..`
        list_threads();
}

bool host_threads::any_awake()
{
    count_threads();
    const pid_t caller = ::gettid();
    for (auto each = d_threads.begin(); each != d_threads.end(); ++each) {
        const auto state = each->id == caller ? thread::state::asleep : each->look();
        if (state == thread::state::asleep)
            continue;
        if (state == thread::state::gone)
            list_threads(); // another may have taken its place
        else
            d_threads.splice(d_threads.begin(), d_threads, each); // the next look starts with it
        return true;
    }
    return false;
}

std::chrono::nanoseconds host_threads::cpu_time() const
{
    if (d_process == ::getpid()) {
        const auto callers = read_cpu_clock(CLOCK_THREAD_CPUTIME_ID);
        return read_cpu_clock(CLOCK_PROCESS_CPUTIME_ID) - callers;
    }
    clockid_t clock{};
    return ::clock_getcpuclockid(d_process, &clock) == 0 ? read_cpu_clock(clock)
                                                         : std::chrono::nanoseconds{};
}

std::int64_t host_threads::activity() const
{
    if (d_process != ::getpid())
        return cpu_time().count();
    // The process's clock and the caller's cannot be read at one instant, so this counts sleeps.
    rusage all{}, callers{};
    ::getrusage(RUSAGE_SELF, &all);
    ::getrusage(RUSAGE_THREAD, &callers);
    return all.ru_nvcsw - callers.ru_nvcsw;
}

std::shared_ptr<void> settling::watch(pid_t process)
{
    d_hosts.remove_if([](const auto& each) { return each.expired(); });
    for (const auto& each : d_hosts) {
        if (each.lock()->threads.process() == process)
            return each.lock();
    }
    const auto added = std::make_shared<host>(process);
    d_hosts.push_back(added);
    return added;
}

bool settling::is_over()
{
    for (int looks = 0; looks < most_looks; ++looks) {
        if (const auto verdict = look())
            return *verdict;
    }
    return false;
}

std::optional<bool> settling::look()
{
    std::vector<std::shared_ptr<host>> hosts, asleep;
    for (const auto& each : d_hosts) {
        if (const auto alive = each.lock())
            hosts.push_back(alive);
    }
    // Another process might be stopped, and so has to be looked at.
    if (hosts.size() == 1 && hosts[0]->threads.process() == ::getpid() && runs_alone()) {
        hosts[0]->cpu_when_woken.reset();
        return true;
    }
    for (const auto& each : hosts)
        each->activity_before_look = each->threads.activity();
    // A thread may wake one that has been looked at, and go to sleep before its own turn. But one
    // that sleeps, and has not run since the look began, slept then too. Each host is asked that
    // right after its turn, since time-outs wake threads all the time and spoil a long look.
    for (const auto& each : hosts) {
        if (each->threads.any_awake()) {
            const auto used = each->threads.cpu_time();
            each->cpu_when_woken = each->cpu_when_woken.value_or(used);
            if (used - *each->cpu_when_woken < endless_work)
                return false;
        } else if (each->threads.activity() == each->activity_before_look) {
            asleep.push_back(each);
        } else {
            return std::nullopt;
        }
    }
    for (const auto& each : asleep)
        each->cpu_when_woken.reset();
    return true;
}

} // namespace gr::tddcal
