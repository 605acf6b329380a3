#include "daemon/link_state/finding_log.hpp"

#include <algorithm>

namespace meshtree::daemon {
namespace {

constexpr Duration time_to_pass = std::chrono::seconds{2};
/// At a time. `meshtree doctor` has them all.
constexpr std::size_t most_lines = 64;

void add(std::vector<Notice>& notices, Notice::Level level, std::string text) {
    if (notices.size() < most_lines) {
        notices.push_back({level, std::move(text)});
    }
}

} // namespace

void FindingLog::set(Instant now, const std::vector<Finding>& findings, std::vector<Notice>& notices) {
    std::map<std::string, Entry> before = std::exchange(entries_, {});
    for (const Finding& finding : findings) {
        entries_.insert(before.extract(finding.cause));
        entries_.try_emplace(finding.cause, Entry{finding, finding.may_pass ? now + time_to_pass : now});
    }
    for (const auto& [cause, entry] : before) {
        if (entry.log_at == never) {
            add(notices, Notice::Level::info, "no longer so: " + cause);
        }
    }
}

Instant FindingLog::advance(Instant now, std::vector<Notice>& notices) {
    Instant next = never;
    for (auto& [cause, entry] : entries_) {
        if (now >= entry.log_at) {
            entry.log_at = never;
            std::string kind{entry.finding.kind};
            std::ranges::replace(kind, '_', ' ');
            add(notices, Notice::Level::warning, fmt::format("{}: {}; {}", kind, cause, entry.finding.cure));
        }
        next = std::min(next, entry.log_at);
    }
    return next;
}

Mailbox::FindingCounts FindingLog::counts() const {
    Mailbox::FindingCounts counts;
    for (const std::string_view kind : finding_kinds) {
        counts.emplace(kind, 0);
    }
    for (const auto& [cause, entry] : entries_) {
        counts[std::string{entry.finding.kind}] += entry.log_at == never ? 1 : 0;
    }
    return counts;
}

} // namespace meshtree::daemon
