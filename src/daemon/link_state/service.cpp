#include "daemon/link_state/service.hpp"

#include <algorithm>
#include <random>

#include <nlohmann/json.hpp>

#include "common/fields.hpp"
#include "common/json_text.hpp"
#include "common/mac_text.hpp"
#include "common/option_values.hpp"
#include "daemon/core/calendar.hpp"

namespace meshtree::daemon {
namespace {

using namespace std::chrono_literals;
using cli::member;
using nlohmann::json;

/// Between two readings of a switch, or two looks at the database, while they keep changing.
constexpr Duration least_gap = 100ms;
/// A mesh that has been still for so long has no record on its way. A report waits for that, but not for
/// ever.
constexpr Duration time_to_be_quiet = 3 * least_gap;
constexpr Duration longest_wait = 1500ms;
constexpr std::size_t messages_at_a_time = 64;

bool shows(const json& request, std::initializer_list<const char*> subjects) {
    return member(request, "command") == "show" && std::ranges::any_of(subjects, [&](const char* subject) {
               return member(request, "subject") == subject;
           });
}

bool is_report(const json& request) {
    return shows(request, {"mesh", "links", "findings", "history"}) && member(request, "switch").is_null();
}

/// What another switch may ask. It changes nothing, and has a short answer.
bool may_be_relayed(const json& request) {
    return member(request, "command") == "path" || member(request, "command") == "resolve" ||
           shows(request, {"bridge", "ports"}) ||
           (shows(request, {"hosts"}) && member(request, "mac").is_string());
}

void finish(Mailbox::Job& job, const std::function<json()>& work) {
    try {
        job.result = json_text(work());
    } catch (const std::exception& error) {
        job.error = error.what();
    }
    job.done = true;
}

std::uint64_t calendar_now() {
    return static_cast<std::uint64_t>(calendar_us(std::chrono::steady_clock::now()));
}

} // namespace

bool LinkStateService::takes(const json& request) {
    return is_report(request) || member(request, "command") == "resolve" ||
           !member(request, "switch").is_null();
}

Instant LinkStateService::advance(Instant now) {
    mailbox_.to_agent.take(messages_at_a_time, [&](const auto& message) {
        if (const auto* frame = std::get_if<Mailbox::Frame>(&message)) {
            on_frame(now, *frame);
        } else if (const auto* event = std::get_if<Mailbox::Event>(&message)) {
            events_.push_back(*event);
        } else {
            const Job& job = std::get<Job>(message);
            const bool report = is_report(*job->request);
            jobs_.emplace_back(report ? now + longest_wait : now, job);
            changed_at_ = std::min(changed_at_, report ? now : never); // Word of a change may be on its way.
        }
    });
    changed_at_ = std::min(changed_at_, mailbox_.changed_at.exchange(never));
    if (changed_at_ != never && now >= read_after_) {
        read_switch(now);
    }
    Instant next = changed_at_ != never ? read_after_ : never;
    if (state_) {
        follow_database(now);
    }
    next = std::min(next, run_jobs(now));
    if (state_) {
        next = std::min({next, unfollowed_ ? follow_after_ : never, finding_log_.advance(now, notices_),
                         state_->database.transmit(now, frames_), state_->relay.transmit(now, frames_)});
        finish_relayed_jobs();
    }
    post();
    return next;
}

void LinkStateService::read_switch(Instant now) {
    const auto show = [this](const char* subject) {
        return ask_({{"command", "show"}, {"subject", subject}});
    };
    std::array<json, 3> answers;
    try {
        answers = {show("bridge"), show("ports"), show("policies")};
    } catch (const std::runtime_error&) {
        read_after_ = now + 1s;
        events_.resize(std::min(events_.size(), link_state::Database::events_per_switch));
        return;
    }
    const auto& [bridge, ports, policies] = answers;
    const std::int64_t time_us = calendar_us(std::exchange(changed_at_, never));
    if (!state_) {
        state_.emplace(parse_mac(bridge.at("mac").get<std::string>()), std::random_device{}() | 1);
        announce({.event = "switch_started",
                  .time_us = time_us,
                  .cause = fmt::format("meshtreed {} was started", bridge.at("version").get<std::string>())});
    }
    state_->database.originate(0, encode_record(describe_switch(bridge)), calendar_now());
    describe_ports(ports, policies);
    history_.follow_bridge(time_us, bridge);
    read_after_ = now + least_gap;
    follow_after_ = {};
    unfollowed_ = true;
    follow_database(now);
    for (const Mailbox::Event& event : std::exchange(events_, {})) {
        announce(event);
    }
}

void LinkStateService::describe_ports(const json& rows, const json& policies) {
    const MeshView& view = state_->view;
    PortSet present;
    PortSet neighbours;
    host_ports_.clear();
    std::vector<std::string>& to_switches = ports_to_switches_.emplace();
    for (const json& row : rows) {
        const unsigned number = row.at("number");
        const PortId id = port_at(number - 1);
        const auto policy = std::find_if(policies.begin(), policies.end(),
                                         [&](const json& each) { return each.at("number") == number; });
        const PortRecord* before = view.port({view.self(), number});
        const PortRecord port = describe_port(row, policy != policies.end() ? *policy : json{},
                                              before != nullptr ? *before : PortRecord{});
        state_->database.originate(number, encode_record(port), calendar_now());
        present.add(id);
        if (!port.host_port && !port.peer.empty()) {
            to_switches.push_back(row.at("name"));
        }
        neighbours.set(id, port.in_mesh() && port.peer == "mesh");
        addresses_[index(id)] = parse_mac(row.at("mac").get<std::string>());
        if (port.state == "forwarding") {
            host_ports_.push_back({id, addresses_[index(id)], static_cast<std::uint16_t>(port.native_vlan)});
        }
    }
    for (const PortId gone : PortSet::first(max_ports) - present) {
        if (view.port({view.self(), port_number(gone)}) != nullptr) {
            state_->database.originate(port_number(gone), {}, calendar_now());
        }
    }
    state_->database.set_neighbours(neighbours);
}

void LinkStateService::announce(const EventRecord& event) {
    last_event_ =
        std::max({last_event_ + 1, static_cast<std::uint64_t>(event.time_us), link_state::Key::first_event});
    state_->database.originate(last_event_, encode_record(event), 1);
}

/// A port's carrier is taken down before the switch is told that it is disabled or removed.
void LinkStateService::announce(const Mailbox::Event& event) {
    const LinkEvent& link = event.link;
    const PortRecord* port = state_->view.port({state_->view.self(), port_number(link.port)});
    const char* cause = port == nullptr             ? "it was removed"
                        : port->state == "disabled" ? "it was disabled"
                                                    : link.cause;
    announce({.event = link.cause != nullptr ? "link_lost" : "link_found",
              .time_us = calendar_us(event.time),
              .port = port_number(link.port),
              .peer_mac = to_string(link.neighbour),
              .peer_port = link.neighbour_port,
              .cause = link.cause != nullptr ? cause : ""});
}

void LinkStateService::on_frame(Instant now, const Mailbox::Frame& frame) {
    auto message = link_state::decode(frame.bytes);
    if (!state_ || std::holds_alternative<std::monostate>(message)) {
        return resolver_.on_frame(frame.bytes);
    }
    if (const auto* update = std::get_if<link_state::Update>(&message)) {
        unfollowed_ |= !update->acknowledgement;
        return state_->database.receive(now, frame.port, *update, frames_);
    }
    const auto query = state_->relay.receive(frame.port, std::get<link_state::Query>(std::move(message)));
    if (!query) {
        return;
    }
    Mailbox::Job job;
    finish(job,
           [&] { return serve(now, parse_from_wire(std::string{query->text.begin(), query->text.end()})); });
    std::string reply =
        job.error.empty() ? R"({"result":)" + job.result + '}' : json_text({{"error", job.error}});
    if (reply.size() > link_state::Relay::longest_reply) {
        reply = R"({"error":"the answer is too long to cross the mesh; ask that switch at its own socket"})";
    }
    state_->relay.answer(*query, reply);
}

void LinkStateService::follow_database(Instant now) {
    if (!unfollowed_ || now < follow_after_) {
        return;
    }
    unfollowed_ = false;
    const std::set<link_state::Key> changes = state_->database.take_changes();
    if (changes.empty()) {
        return;
    }
    follow_after_ = now + least_gap;
    quiet_at_ = now + time_to_be_quiet;
    for (const link_state::Key& key : changes) {
        state_->view.set(key, state_->database.entries().at(key).body);
    }
    state_->view.find_routes();
    history_.follow_switches(calendar_us(now), state_->view);
    finding_log_.set(now, diagnose(state_->view), notices_);
    make_room();
}

void LinkStateService::make_room() {
    if (!state_->database.crowded()) {
        return;
    }
    std::set<Mac> unreachable;
    for (const auto& [key, entry] : state_->database.entries()) {
        if (!state_->view.reaches(to_string(key.origin))) {
            unreachable.insert(key.origin);
        }
    }
    for (const Mac origin : unreachable) {
        state_->database.forget(origin);
        state_->view.forget(to_string(origin));
    }
}

/// Returns when the next is due.
Instant LinkStateService::run_jobs(Instant now) {
    const Instant quiet_at = state_ && changed_at_ == never && !unfollowed_ ? quiet_at_ : never;
    Instant next = never;
    for (const auto& [latest, job] : std::exchange(jobs_, {})) {
        if (const Instant due = std::min(latest, quiet_at); now < due) {
            jobs_.emplace_back(latest, job);
            next = std::min(next, due);
        } else {
            start(now, job);
        }
    }
    return next;
}

void LinkStateService::start(Instant now, const Job& job) {
    json request = *job->request;
    const std::string target = cli::cell(member(request, "switch"));
    const std::optional<Mac> mac = read_mac(target);
    const bool local =
        member(request, "switch").is_null() || (state_ && mac && to_string(*mac) == state_->view.self());
    request.erase("switch");
    const auto number =
        state_ && mac && !local && may_be_relayed(request)
            ? state_->relay.ask(*mac, state_->view.route_to(to_string(*mac)), json_text(request))
            : std::nullopt;
    if (number) {
        relayed_[*number] = job;
        return;
    }
    finish(*job, [&] {
        if (!state_) {
            refuse("the switch has not been able to read its own socket; see that the file is still there");
        }
        if (!local && may_be_relayed(request)) {
            refuse("switch {} cannot be asked from here; 'meshtree show mesh' has the addresses of those "
                   "that can",
                   target);
        }
        return local && is_report(request) ? show(request.at("subject")) : serve(now, request);
    });
}

json LinkStateService::show(const std::string& subject) const {
    const MeshView& view = state_->view;
    if (subject == "mesh" || subject == "links") {
        return subject == "mesh" ? view.describe_switches() : view.describe_links();
    }
    if (subject == "history") {
        return history_.describe(state_->database, view);
    }
    json rows = json::array();
    for (const Finding& finding : diagnose(view)) {
        rows.push_back({{"kind", finding.kind}, {"cause", finding.cause}, {"cure", finding.cure}});
    }
    return rows;
}

json LinkStateService::serve(Instant now, const json& request) {
    if (!may_be_relayed(request) || !member(request, "switch").is_null()) {
        refuse("another switch can be asked only for its bridge, its ports, one host, a path or an address");
    }
    return request.at("command") == "resolve" ? resolver_.resolve(now, request, host_ports_, frames_)
                                              : ask_(request);
}

void LinkStateService::finish_relayed_jobs() {
    for (const link_state::Relay::Outcome& outcome : state_->relay.take_outcomes()) {
        const Job job = relayed_.extract(outcome.number).mapped();
        finish(*job, [&] {
            const json reply = parse_from_wire(outcome.reply.value_or(""));
            if (member(reply, "error").is_string()) {
                refuse("{}", cli::cell(reply.at("error")));
            }
            if (!reply.contains("result")) {
                refuse("switch {} gives no answer through the mesh; see if it is stopped",
                       state_->view.name_of(job->request->at("switch")));
            }
            return reply.at("result");
        });
    }
}

void LinkStateService::post() {
    bool any = false;
    for (OutgoingFrame& frame : std::exchange(frames_, {})) {
        std::ranges::copy(addresses_[index(frame.port)].bytes(), frame.bytes.begin() + Mac::size);
        any |= mailbox_.to_core.push(std::move(frame));
    }
    for (Notice& notice : std::exchange(notices_, {})) {
        any |= mailbox_.to_core.push(std::move(notice));
    }
    if (Mailbox::FindingCounts counts = finding_log_.counts();
        counts != posted_counts_ && mailbox_.to_core.push(counts)) {
        posted_counts_ = std::move(counts);
        any = true;
    }
    if (any) {
        mailbox_.to_core.ring();
    }
}

} // namespace meshtree::daemon
