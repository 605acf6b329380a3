#include "link_state.hpp"

#include <nlohmann/json.hpp>

#include "daemon/link_state/service.hpp"
#include "target.hpp"

namespace meshtree::fuzz {
namespace {

using nlohmann::json;

json answer_as_a_switch(const json& request) {
    static const json state = json::parse(R"({
        "bridge": {"name": "s1", "mac": "02:00:00:00:00:01", "version": "1", "protocol": "mtp", "mtu": 1500,
                   "hello_interval_us": 10000, "hello_time_ms": 2000, "ageing_time_ms": 0, "table_full": false,
                   "unsaved": [], "root_priority": 0, "root_mac": "02:00:00:00:00:01"},
        "ports": [{"number": 1, "name": "eth1", "mac": "02:00:00:00:00:01", "enabled": true, "link": true,
                   "megabits": null, "mtu": 1500, "last_change_us": 0, "declared": null, "neighbour_port": 1,
                   "neighbour_mac": "02:00:00:00:00:0b", "capabilities": ["link_state"]}]})");
    return state.value(request.value("subject", ""), json::array());
}

} // namespace

void run_link_state(ByteView input) {
    using namespace std::chrono_literals;
    using daemon::Mailbox;
    Mailbox mailbox;
    daemon::LinkStateService service{mailbox, answer_as_a_switch};
    Instant now{1h};
    mailbox.changed_at = now;
    service.advance(now);
    for (Reader in{input}; !in.at_end();) {
        const ByteView frame = in.take(in.u16());
        mailbox.to_agent.push(Mailbox::Frame{PortId{}, {frame.begin(), frame.end()}});
        service.advance(now += 200ms);
    }
    for (const char* subject : {"mesh", "links", "findings", "history"}) {
        const auto job = std::make_shared<Mailbox::Job>(
            std::make_shared<json>(json{{"command", "show"}, {"subject", subject}}));
        mailbox.to_agent.push(job);
        service.advance(now += 1s);
        require(job->done && job->error.empty(), "no record spoils a report");
    }
}

} // namespace meshtree::fuzz
