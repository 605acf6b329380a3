// Tells the log of each finding when it comes and when it goes, and counts those that stand.
#pragma once

#include "daemon/link_state/findings.hpp"
#include "daemon/link_state/mailbox.hpp"

namespace meshtree::daemon {

class FindingLog {
public:
    /// All that there are now.
    void set(Instant now, const std::vector<Finding>& findings, std::vector<Notice>& notices);
    /// Returns when to call again.
    Instant advance(Instant now, std::vector<Notice>& notices);
    /// Of every kind.
    Mailbox::FindingCounts counts() const;

private:
    struct Entry {
        Finding finding;
        Instant log_at; ///< `never` once it has been logged.
    };

    std::map<std::string, Entry> entries_; ///< By cause.
};

} // namespace meshtree::daemon
