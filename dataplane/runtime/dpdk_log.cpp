#include "runtime/dpdk_log.hpp"

#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <string_view>
#include <utility>

#include <fcntl.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <unistd.h>

namespace meshtree::dataplane {
namespace {

std::mutex complaint_mutex;
std::string complaint;
int real_stderr = -1; // Standard error itself is hidden while EAL starts.

ssize_t record(void* /*cookie*/, const char* text, std::size_t size) {
    std::string_view line{text, size};
    if (rte_log_cur_msg_loglevel() <= static_cast<int>(RTE_LOG_CRIT)) {
        return write(real_stderr, text, size);
    }
    line = line.substr(0, line.find('\n'));
    line = line.substr(0, line.find_last_not_of(". ") + 1);
    // EAL is kept from making its run-time directory on purpose, and carries on without.
    if (line.find("Error creating '") == std::string_view::npos) {
        const std::scoped_lock lock{complaint_mutex};
        if (complaint.empty()) {
            complaint = line;
        }
    }
    return static_cast<ssize_t>(size);
}

} // namespace

void capture_dpdk_log() {
    real_stderr = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
    rte_openlog_stream(fopencookie(nullptr, "w", {.write = record}));
    rte_log_set_global_level(RTE_LOG_ERR);
}

std::string take_dpdk_complaint(int error_number) {
    const std::scoped_lock lock{complaint_mutex};
    return complaint.empty() ? rte_strerror(std::abs(error_number)) : std::exchange(complaint, {});
}

} // namespace meshtree::dataplane
