// Switches whose first ports share one wire with no delay, for tests that need more hosts or stranger frames
// than the simulator offers. Two make a link, and three a hub.
#pragma once

#include <algorithm>
#include <deque>
#include <functional>
#include <map>

#include <nlohmann/json.hpp>

#include "base/bytes.hpp"
#include "protocols/module.hpp"

namespace meshtree {

inline constexpr PortId wire_port{0};
inline constexpr PortId first_host_port{1};
inline constexpr PortId second_host_port{2};

class SharedWire {
public:
    struct Member {
        std::unique_ptr<Protocol> protocol;
        std::map<HostKey, Location> table;
        std::string log;
        Instant deadline{};

        nlohmann::json state() const { return protocol->describe(); }
    };

    /// Its name is s0, s1 and so on, unless the configuration has one.
    Member& add(BridgeConfig config = {}) {
        config.name = config.name.empty() ? fmt::format("s{}", members.size()) : config.name;
        config.mac = config.mac == Mac{} ? Mac{0x0200'0000'0001 + members.size()} : config.mac;
        config.seed = members.size();
        config.ports = {{config.mac}, {config.mac, true}, {config.mac, true}};
        Member& member = members.emplace_back(Member{protocols::make_protocol("mtp", config)});
        for (const PortId port : PortSet::first(config.ports.size())) {
            member.protocol->on_link(now, port, {.up = true});
        }
        turn(member); // It opens its host ports.
        return member;
    }

    void run_for(Duration time) {
        const Instant end = now + time;
        for (Member& member : members) {
            member.deadline = now;
        }
        while (true) {
            Member& next = *std::ranges::min_element(members, {}, &Member::deadline);
            if (next.deadline > end) {
                break;
            }
            now = std::max(now, next.deadline);
            turn(next);
        }
        now = end;
    }

    std::deque<Member> members;
    Instant now{};
    /// Sees each frame, may change it, and says whether it gets through.
    std::function<bool(Bytes&)> on_wire = [](Bytes&) { return true; };

private:
    void turn(Member& member) {
        Effects effects;
        member.deadline = member.protocol->advance(now, effects);
        for (const HostChange& change : effects.hosts) {
            member.table.erase(change.key);
            if (change.location != Location::unknown) {
                member.table.emplace(change.key, change.location);
            }
        }
        for (const Notice& notice : effects.notices) {
            member.log += notice.text + '\n';
        }
        for (OutgoingFrame& frame : effects.frames) {
            if (frame.port != wire_port || !on_wire(frame.bytes)) {
                continue;
            }
            for (Member& other : members) {
                if (&other != &member) {
                    other.protocol->on_frame(now, wire_port, frame.bytes);
                    other.deadline = now;
                }
            }
        }
    }
};

inline HostKey test_host(std::size_t number) {
    return HostKey{Mac{0x0600'0000'0000 + number}, static_cast<std::uint16_t>(number % 3)};
}

} // namespace meshtree
