// DPDK explains a failure in its log and returns only a number. Its errors go into our own error line when a
// call fails, and otherwise to the switch's log.
#pragma once

#include <string>
#include <vector>

namespace meshtree::dataplane {

/// From now on DPDK's errors are posted as warnings. Only its last words go straight to standard error.
void capture_dpdk_log();

/// Holds back the errors that DPDK logs on this thread, and at its end posts those that nobody has taken.
class DpdkErrors {
public:
    DpdkErrors();
    ~DpdkErrors();
    DpdkErrors(const DpdkErrors&) = delete;
    DpdkErrors& operator=(const DpdkErrors&) = delete;

    /// The first, or else what the error number means. The rest are its consequences, and are dropped.
    std::string take(int error_number);
    /// They came of a trial that was allowed to fail.
    void drop() { lines_.clear(); }

    /// Holds the line back if this thread has an object of this class, and otherwise posts it.
    static void add(std::string line);

private:
    std::vector<std::string> lines_;
    DpdkErrors* outer_;
};

} // namespace meshtree::dataplane
