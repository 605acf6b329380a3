#include "runtime/dpdk_log.hpp"

#include <cstdio>
#include <cstdlib>
#include <string_view>
#include <utility>

#include <fcntl.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <unistd.h>

#include "runtime/warning_queue.hpp"

namespace meshtree::dataplane {
namespace {

thread_local DpdkErrors* innermost = nullptr;
int real_stderr = -1; // Standard error itself is hidden while EAL starts.

/// EAL is kept from making its run-time directory on purpose. It also tries MSI-X on devices that have none,
/// whose ports then poll.
bool is_expected(std::string_view line) {
    return line.find("Error creating '") != std::string_view::npos ||
           line.find("abling MSI-X interrupts") != std::string_view::npos;
}

ssize_t record(void* /*cookie*/, const char* text, std::size_t size) {
    // rte_panic() and rte_exit() use this level. ALERT is above it, but is what EAL says before it returns.
    if (rte_log_cur_msg_loglevel() == static_cast<int>(RTE_LOG_CRIT)) {
        return write(real_stderr, text, size);
    }
    std::string_view line{text, size};
    line = line.substr(0, line.find('\n'));
    line = line.substr(0, line.find_last_not_of(". ") + 1);
    if (!line.empty() && !is_expected(line)) {
        DpdkErrors::add(std::string{line});
    }
    return static_cast<ssize_t>(size);
}

} // namespace

void capture_dpdk_log() {
    real_stderr = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
    rte_openlog_stream(fopencookie(nullptr, "w", {.write = record}));
    rte_log_set_global_level(RTE_LOG_ERR);
}

DpdkErrors::DpdkErrors() : outer_{std::exchange(innermost, this)} {}

DpdkErrors::~DpdkErrors() {
    innermost = outer_;
    for (std::string& line : lines_) {
        add(std::move(line));
    }
}

std::string DpdkErrors::take(int error_number) {
    const std::vector<std::string> lines = std::exchange(lines_, {});
    return lines.empty() ? rte_strerror(std::abs(error_number)) : lines.front();
}

void DpdkErrors::add(std::string line) {
    if (innermost != nullptr) {
        innermost->lines_.push_back(std::move(line));
    } else {
        post_warning("DPDK: " + line);
    }
}

} // namespace meshtree::dataplane
