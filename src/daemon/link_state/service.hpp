// What the link-state agent does with its mail. It has no thread or socket of its own.
#pragma once

#include <functional>

#include "daemon/link_state/finding_log.hpp"
#include "daemon/link_state/history.hpp"
#include "daemon/link_state/resolver.hpp"
#include "link_state/relay.hpp"

namespace meshtree::daemon {

class LinkStateService {
public:
    /// The result of a management request to this switch. It throws if there is none.
    using Ask = std::function<nlohmann::json(const nlohmann::json& request)>;

    LinkStateService(Mailbox& mailbox, Ask ask) : mailbox_{mailbox}, ask_{std::move(ask)} {}

    /// By name, if the switch has been read since the last call.
    std::optional<std::vector<std::string>> take_ports_to_switches() {
        return std::exchange(ports_to_switches_, std::nullopt);
    }

    /// Whether a management request is for this service.
    static bool takes(const nlohmann::json& request);
    /// Returns when to call again, if no mail comes.
    Instant advance(Instant now);

private:
    using Job = std::shared_ptr<Mailbox::Job>;

    /// What needs the switch's address.
    struct State {
        State(Mac self, std::uint32_t random) : database{self, random}, relay{self, random}, view{self} {}

        link_state::Database database;
        link_state::Relay relay;
        MeshView view;
    };

    void read_switch(Instant now);
    void describe_ports(const nlohmann::json& rows, const nlohmann::json& policies);
    void announce(const EventRecord& event);
    void announce(const Mailbox::Event& event);
    void on_frame(Instant now, const Mailbox::Frame& frame);
    void follow_database(Instant now);
    void make_room();
    Instant run_jobs(Instant now);
    void start(Instant now, const Job& job);
    nlohmann::json show(const std::string& subject) const;
    nlohmann::json serve(Instant now, const nlohmann::json& request);
    void finish_relayed_jobs();
    void post();

    Mailbox& mailbox_;
    Ask ask_;
    std::optional<State> state_;
    std::array<Mac, max_ports> addresses_{};
    std::vector<Resolver::HostPort> host_ports_;
    std::optional<std::vector<std::string>> ports_to_switches_;
    std::vector<Mailbox::Event> events_; // Until the switch has been read again.
    std::uint64_t last_event_ = 0;
    History history_;
    FindingLog finding_log_;
    Mailbox::FindingCounts posted_counts_;
    Resolver resolver_;

    Instant changed_at_ = never; // Of the switch, if it has yet to be read.
    Instant read_after_{};
    Instant follow_after_{};
    bool unfollowed_ = false; // The database has changed since the view was brought up to date.
    Instant quiet_at_{};
    std::deque<std::pair<Instant, Job>> jobs_; // With the time by which each must begin.
    std::map<std::uint32_t, Job> relayed_;
    std::vector<OutgoingFrame> frames_;
    std::vector<Notice> notices_;
};

} // namespace meshtree::daemon
