#include "daemon/link_state/findings.hpp"

#include <algorithm>
#include <functional>

#include <fmt/format.h>

#include "common/duration.hpp"
#include "daemon/config/policy_options.hpp"
#include "daemon/link_state/redundancy.hpp"

namespace meshtree::daemon {
namespace {

using End = MeshView::End;
using Link = MeshView::Link;

std::string listed(const std::vector<std::string>& items, std::string_view separator = ", ") {
    constexpr std::size_t most = 8;
    const std::span shown = std::span{items}.first(std::min(items.size(), most));
    return fmt::format("{}{}", fmt::join(shown, separator),
                       items.size() > most ? fmt::format(" and {} more", items.size() - most) : "");
}

/// A port with none of its own passes every tag.
dataplane::VlanSet vlans_of(const PortRecord& port) {
    dataplane::VlanSet vlans;
    try {
        vlans = parse_vlan_list(!port.has_vlans()          ? "all"
                                : port.trunk_vlans.empty() ? "none"
                                                           : port.trunk_vlans);
    } catch (const std::invalid_argument&) {
        vlans.set();
    }
    return vlans.set(port.native_vlan % vlans.size()).reset(0);
}

class Diagnosis {
public:
    explicit Diagnosis(const MeshView& view) : view_{view}, links_{view.links()} {
        for (const auto& [mac, it] : view.switches()) {
            if (!it.reachable) {
                continue;
            }
            switches_.emplace_back(mac, &it.record);
            for (const auto& [number, port] : it.ports) {
                ports_.emplace_back(End{mac, number}, &port);
                has_vlans_ |= port.has_vlans();
            }
        }
    }

    std::vector<Finding> findings() && {
        for (const auto& [end, port] : ports_) {
            check_mismatch(end, *port);
            check_former_link(end, *port);
            check_guard(end, *port);
            check_mesh_port(end, *port);
        }
        for (const Link& link : links_) {
            check_link(link);
        }
        check_settings();
        check_uplink_vlans();
        check_lone_vlans();
        check_redundancy();
        for (const auto& [mac, record] : switches_) {
            check_switch(mac, *record);
        }
        return std::move(findings_);
    }

private:
    void add(std::string_view kind, std::string cause, std::string cure, bool may_pass = true) {
        findings_.push_back({kind, std::move(cause), std::move(cure), may_pass});
    }
    /// As it calls itself now. Any record of it may be old.
    static std::string peer_of(const PortRecord& port) {
        return fmt::format("port {} of {}", port.peer_port,
                           port.peer_name.empty() ? port.peer_mac : port.peer_name);
    }
    std::string words(const Link& link) const {
        return fmt::format("{} to {}", view_.words(link.a), view_.words(link.b));
    }
    const SwitchRecord& record_of(const End& end) const { return view_.switches().at(end.mac).record; }

    void check_mismatch(const End& end, const PortRecord& port) {
        const auto apart = [&](const std::string& why) {
            return fmt::format("{} leads to {}, which {}, so they meet as standard bridges", view_.words(end),
                               peer_of(port), why);
        };
        if (port.mismatch == "key") {
            add("key_mismatch", apart("does not share its key"), "give both switches the same --key-file",
                false);
        } else if (port.mismatch == "protocol") {
            add("protocol_mismatch",
                apart(fmt::format("runs {} and not {}", port.peer_protocol, record_of(end).protocol)),
                "give both switches the same --protocol", false);
        } else if (port.mismatch == "role") {
            add("cabling",
                fmt::format(
                    "{} is a host port{}, but leads to {}, which looks for the mesh there", view_.words(end),
                    port.native_vlan != 0 ? fmt::format(" in VLAN {}", port.native_vlan) : "", peer_of(port)),
                "see whether two cables are swapped; if the link is meant so, make both ends host ports",
                false);
        }
    }

    void check_former_link(const End& end, const PortRecord& port) {
        if (port.former_mac.empty() || !port.at_edge() || !port.mismatch.empty()) {
            return;
        }
        const std::string former = view_.name_of(port.former_mac);
        const std::string accept = "; if it is meant so, disable and enable the port";
        if (port.peer_mac != port.former_mac) {
            const bool leaks = has_vlans_ && !port.has_vlans();
            add("cabling",
                fmt::format("{} led to {}, and is now a host port{}", view_.words(end), former,
                            leaks ? " that floods every VLAN" : ""),
                "see whether two cables are swapped" + accept, !leaks);
        } else if (!view_.reaches(port.former_mac)) {
            add("protocol_mismatch",
                fmt::format("{} leads to {}, which has left the mesh and speaks only spanning tree",
                            view_.words(end), former),
                "give both switches the same --protocol" + accept);
        }
    }

    void check_guard(const End& end, const PortRecord& port) {
        if (port.guard == "bpdu") {
            add("guard", view_.words(end) + " is shut by BPDU guard, as a bridge is there",
                "remove that bridge, and run 'meshtree port reopen'");
        } else if (port.guard == "root") {
            add("guard", view_.words(end) + " is blocked by root guard, as it hears of a better root",
                "give that bridge a higher priority number, or this mesh a lower one");
        } else if (port.guard == "host") {
            add("guard", view_.words(end) + " is blocked, as it is a host port and hears of a better root",
                "an access VLAN implies a host port, so give an uplink 'host-port = no'");
        }
    }

    void check_mesh_port(const End& end, const PortRecord& port) {
        if (port.in_mesh() && port.mtu < record_of(end).mtu) {
            add("mtu_mismatch",
                fmt::format("{} has an MTU of {}, and its switch {}", view_.words(end), port.mtu,
                            record_of(end).mtu),
                "raise the MTU of its device, or lower --mtu on every switch");
        }
        if (port.in_mesh() && vlans_of(port).count() < dataplane::highest_vlan) {
            add("vlan_mismatch",
                view_.words(end) + " has VLANs, but leads to the mesh, and so carries them all",
                "remove its VLANs, or see whether two cables are swapped");
        }
    }

    void check_link(const Link& link) {
        const std::string& state = link.state;
        if (link.at_a->host_port) {
            return;
        }
        if (state == "down" || state == "silent" || state == "flapping") {
            const char* how = state == "down"     ? "has no carrier"
                              : state == "silent" ? "is silent"
                                                  : "keeps failing";
            add("link_down", fmt::format("the link from {} {}", words(link), how),
                "check the cable and the switch at its far end, or disable the port");
        } else if (state == "one-way") {
            const bool a_hears = link.at_a->state == state;
            add("one_way",
                fmt::format("{} hears {}, and is not heard there", view_.words(a_hears ? link.a : link.b),
                            view_.words(a_hears ? link.b : link.a)),
                "check the cable and its transceivers, and any filter on the link");
        } else if (state == "looped" || state == "shared") {
            add("loop",
                fmt::format("{} is blocked, as it hears {}",
                            view_.words(link.at_a->state == state ? link.a : link.b),
                            state == "looped" ? "its own switch, or one with the same address"
                                              : "several switch ports"),
                "recable it, or give the other switch its own --mac");
        }
    }

    void check_setting(std::string_view kind, std::string_view option, std::string_view harm,
                       const std::function<std::string(const SwitchRecord&)>& value_of) {
        std::map<std::string, std::vector<std::string>> names; // By value.
        for (const auto& [mac, record] : switches_) {
            if (!record->protocol.empty()) {
                names[value_of(*record)].push_back(view_.name_of(mac));
            }
        }
        std::vector<std::string> groups;
        groups.reserve(names.size());
        for (const auto& [value, those] : names) {
            groups.push_back(fmt::format("{} on {}", value, listed(those)));
        }
        if (groups.size() > 1) {
            add(kind, fmt::format("{} is {}, so {}", option, listed(groups, ", and "), harm),
                fmt::format("give every switch the same {}", option));
        }
    }

    void check_settings() {
        using std::chrono::microseconds;
        using std::chrono::milliseconds;
        using Record = const SwitchRecord&;
        constexpr std::uint64_t longest_ms = Duration::max() / milliseconds{1};
        check_setting("mtu_mismatch", "--mtu", "long frames are lost",
                      [](Record it) { return std::to_string(it.mtu); });
        check_setting("timer_mismatch", "--hello-interval", "some failures take longer to find",
                      [](Record it) { return format_duration(microseconds{it.hello_interval_us}); });
        check_setting("timer_mismatch", "--hello-time", "other bridges get different timers from the mesh",
                      [](Record it) { return format_duration(milliseconds{it.hello_time_ms}); });
        check_setting("timer_mismatch", "--ageing-time", "some switches forget a host before others",
                      [=](Record it) {
                          return format_duration(milliseconds{std::min(it.ageing_time_ms, longest_ms)});
                      });
    }

    /// Spanning tree keeps one of them, whichever VLANs it has.
    void check_uplink_vlans() {
        std::map<std::string, const Link*> first; // By bridge.
        for (const Link& link : links_) {
            if (link.at_a->peer != "bridge" || !link.at_a->at_edge()) {
                continue;
            }
            const Link& other = *first.emplace(link.b.mac, &link).first->second;
            if (other.at_a->native_vlan != link.at_a->native_vlan ||
                vlans_of(*other.at_a) != vlans_of(*link.at_a)) {
                add("vlan_mismatch",
                    fmt::format("{} and {} lead to the bridge {} with different VLANs, and only one forwards",
                                view_.words(other.a), view_.words(link.a), view_.name_of(link.b.mac)),
                    "give both ports the same VLANs");
            }
        }
    }

    void check_lone_vlans() {
        if (!has_vlans_ ||
            std::ranges::any_of(links_, [](const Link& link) { return link.at_a->peer == "release"; })) {
            return;
        }
        dataplane::VlanSet once;
        dataplane::VlanSet twice;
        for (const auto& [end, port] : ports_) {
            if (port->has_vlans() || port->at_edge()) {
                twice |= once & vlans_of(*port);
                once |= vlans_of(*port);
            }
        }
        for (const auto& [end, port] : ports_) {
            if (port->native_vlan != 0 && port->at_edge() && !twice[port->native_vlan % twice.size()]) {
                add("vlan_mismatch",
                    fmt::format("{} is in VLAN {}, and no other port of the mesh is", view_.words(end),
                                port->native_vlan),
                    "check its VLAN against those of the hosts that it should reach");
            }
        }
    }

    void check_redundancy() {
        std::vector<std::string> names;
        for (const Link* link : cut_links(links_)) {
            names.push_back(words(*link));
        }
        if (!names.empty()) {
            add("no_redundancy",
                fmt::format("the mesh would be split by the loss of {}: {}",
                            names.size() == 1 ? "one link" : "any one of these links", listed(names, "; ")),
                "add a cable that goes round it, or repair one that did");
        }
    }

    void check_switch(const std::string& mac, const SwitchRecord& record) {
        if (record.table_full) {
            add("table_full",
                fmt::format("the host table of {} is full{}", view_.name_of(mac),
                            record.fullest_port != 0
                                ? ", mostly from " + view_.words({mac, record.fullest_port})
                                : ""),
                "give the port that brings those hosts a --host-limit, or raise --max-hosts");
        }
        if (record.unsaved != 0) {
            add("unsaved",
                fmt::format("{} has changes that a restart would lose: {}{}", view_.name_of(mac),
                            record.first_unsaved,
                            record.unsaved > 1 ? fmt::format(", and {} more", record.unsaved - 1) : ""),
                "put them in its file, as 'meshtree show config' prints them, and run 'meshtree reload'");
        }
    }

    const MeshView& view_;
    std::vector<Link> links_;
    std::vector<std::pair<std::string, const SwitchRecord*>> switches_; // Those that are reachable,
    std::vector<std::pair<End, const PortRecord*>> ports_;              // and their ports.
    bool has_vlans_ = false;
    std::vector<Finding> findings_;
};

} // namespace

std::vector<Finding> diagnose(const MeshView& view) {
    return Diagnosis{view}.findings();
}

} // namespace meshtree::daemon
