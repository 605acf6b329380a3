// The table of a script's commands.
#include <array>

#include "common/command_line.hpp"
#include "common/duration.hpp"
#include "common/hold_length.hpp"
#include "sim/engine/names.hpp"
#include "sim/script/script.hpp"
#include "sim/script/settings.hpp"
#include "sim/script/views.hpp"
#include "topology/formats.hpp"
#include "topology/load.hpp"

namespace meshtree::sim {
namespace {

using Fault = Network::Fault;
using State = Network::State;

/// From words such as A-B and A-C:1G.
topology::Topology from_links(std::span<const std::string> words) {
    std::string edge_list;
    for (std::string word : words) {
        const std::size_t dash = word.find('-');
        if (dash == std::string::npos) {
            throw std::invalid_argument{fmt::format("'{}' is not a link such as A-B or A-B:1G", word)};
        }
        word[dash] = ' ';
        std::ranges::replace(word, ':', ' ');
        edge_list += word + '\n';
    }
    return topology::read_edge_list(edge_list);
}

} // namespace

std::span<const ScriptCommand> Script::commands() {
    // clang-format off
    static constexpr std::array table{
        // The network.
        ScriptCommand{"topology", "TOPOLOGY", [](Script& s, Words w) {
            s.require_unstarted();
            s.topology_ = topology::load(w[0]);
        }},
        ScriptCommand{"links", "A-B...", [](Script& s, Words w) {
            s.require_unstarted();
            s.topology_ = from_links(w);
        }},
        ScriptCommand{"set", "SETTING VALUE", [](Script& s, Words w) { s.set(w); }},
        ScriptCommand{"legacy", "SWITCH rstp|stp", [](Script& s, Words w) { s.add_legacy(w); }},

        // Time.
        ScriptCommand{"run", "TIME", [](Script& s, Words w) { s.run_for(parse_duration(w[0])); }},
        ScriptCommand{"settle", "[exactly]", [](Script& s, Words w) { s.settle(w); }},
        ScriptCommand{"quiet", "TIME", [](Script& s, Words w) {
            s.simulation().stays_quiet(parse_duration(w[0])) ? s.print("nothing but Hellos")
                                                             : s.fail("the protocol is not quiet");
        }},

        // Links.
        ScriptCommand{"cut", "A B [N]", [](Script& s, Words w) { s.set_fault(w, Fault::no_carrier); }},
        ScriptCommand{"silence", "A B [N]", [](Script& s, Words w) { s.set_fault(w, Fault::silent); }},
        ScriptCommand{"one-way", "A B [N]", [](Script& s, Words w) { s.set_fault(w, Fault::only_a_to_b); }},
        ScriptCommand{"restore", "A B [N]", [](Script& s, Words w) { s.set_fault(w, Fault::none); }},
        ScriptCommand{"lose", "COUNT A B [N]", [](Script& s, Words w) {
            s.network().lose_next(s.sending_end(w.subspan(1)), static_cast<unsigned>(parse_number(w[0], 0, 1'000'000)));
        }},
        ScriptCommand{"noise", "LOSS% JITTER", [](Script& s, Words w) {
            s.network().set_noise(parse_percentage(w[0]), parse_duration(w[1]));
        }},

        // Switches.
        ScriptCommand{"crash", "SWITCH", [](Script& s, Words w) { s.set_state(w, State::crashed); }},
        ScriptCommand{"power-off", "SWITCH", [](Script& s, Words w) { s.set_state(w, State::off); }},
        ScriptCommand{"freeze", "SWITCH", [](Script& s, Words w) { s.set_state(w, State::frozen); }},
        ScriptCommand{"start", "SWITCH", [](Script& s, Words w) { s.set_state(w, State::running); }},
        ScriptCommand{"restart-migration", "SWITCH", [](Script& s, Words w) {
            s.network().command(s.running_switch(w[0]), {Command::Kind::restart_migration, PortSet::first(max_ports)});
        }},

        // What an operator does. It lasts until the switch is started again.
        ScriptCommand{"drain", "SWITCH [HOLD]", [](Script& s, Words w) {
            s.network().set_draining(s.running_switch(w[0]), true, w.size() > 1 ? parse_hold(w[1]) : Hold::usual);
        }},
        ScriptCommand{"undrain", "SWITCH [HOLD]", [](Script& s, Words w) {
            s.network().set_draining(s.running_switch(w[0]), false, w.size() > 1 ? parse_hold(w[1]) : Hold::usual);
        }},
        ScriptCommand{"priority", "SWITCH PRIORITY", [](Script& s, Words w) {
            const auto priority = static_cast<std::uint16_t>(parse_number(w[1], 0, 61440));
            s.network().plan(s.running_switch(w[0]), [=](BridgeConfig& config) { config.priority = priority; });
        }},
        ScriptCommand{"cost", "COST A B [N]", [](Script& s, Words w) {
            const auto cost = static_cast<std::uint32_t>(parse_number(w[0], 0, 200'000'000));
            const PortId port = s.sending_end(w.subspan(1)).port;
            s.network().plan(s.running_switch(w[1]), [=](BridgeConfig& config) {
                config.ports[index(port)].path_cost = cost;
            });
        }},
        ScriptCommand{"flush", "SWITCH", [](Script& s, Words w) {
            s.network().command(s.running_switch(w[0]), {Command::Kind::flush_hosts, PortSet::first(max_ports)});
        }},
        ScriptCommand{"transit-neighbours", "SWITCH", [](Script& s, Words w) {
            const NodeIndex node = s.running_switch(w[0]);
            s.print(neighbours_text(s.network(), node, s.network().protocol(node).transit_neighbours()));
        }},

        // Hosts.
        ScriptCommand{"stream", "HOST HOST INTERVAL [broadcast|unknown]", [](Script& s, Words w) {
            if (w.size() > 3 && w[3] != "broadcast" && w[3] != "unknown" && w[3] != "stranger") {
                throw std::invalid_argument{fmt::format("'{}' is not 'broadcast' or 'unknown'; leave it out for unicast", w[3])};
            }
            const HostIndex listener = find_host(s.network(), w[1]);
            const HostIndex flooded = w.back() == "broadcast" ? Frame::everyone : Frame::unknown;
            s.streams().start(find_host(s.network(), w[0]), w.size() > 3 ? flooded : listener, listener,
                              parse_duration(w[2]));
        }},
        ScriptCommand{"losses", "", [](Script& s, Words) { s.print(s.streams().finish()); }},
        ScriptCommand{"send", "HOST HOST|everyone|group|unknown", [](Script& s, Words w) {
            s.network().traffic().send(find_host(s.network(), w[0]), s.destination(w[1]));
        }},
        ScriptCommand{"wake", "", [](Script& s, Words) { s.simulation().wake_hosts(); }},
        ScriptCommand{"traffic", "INTERVAL", [](Script& s, Words w) { s.traffic_ = parse_duration(w[0]); }},
        ScriptCommand{"move", "HOST SWITCH", [](Script& s, Words w) {
            const HostIndex host = find_host(s.network(), w[0]);
            s.network().move_host(host, find_switch(s.network().topology(), w[1]));
            s.network().traffic().send(host, Frame::everyone);
        }},
        ScriptCommand{"age", "HOST", [](Script& s, Words w) {
            const HostIndex host = find_host(s.network(), w[0]);
            s.network().report_idle(s.network().host_port(host).node, host);
        }},

        // Looking.
        ScriptCommand{"log", "on|off", [](Script& s, Words w) {
            if (w[0] != "on" && w[0] != "off") {
                throw std::invalid_argument{"write 'log on' or 'log off'"};
            }
            s.logging_ = w[0] == "on";
            s.log_start_ = s.network().now();
        }},
        ScriptCommand{"tree", "", [](Script& s, Words) { s.print(tree_text(s.network(), s.simulation().checker())); }},
        ScriptCommand{"ports", "SWITCH", [](Script& s, Words w) {
            s.print(ports_text(s.network(), s.running_switch(w[0])));
        }},
        ScriptCommand{"roles", "[SWITCH]...", [](Script& s, Words w) { s.print(roles_text(s.network(), w)); }},
        ScriptCommand{"routes", "SWITCH", [](Script& s, Words w) {
            s.print(routes_text(s.network(), s.running_switch(w[0])));
        }},
        ScriptCommand{"where", "HOST", [](Script& s, Words w) { s.print(where_text(s.network(), find_host(s.network(), w[0]))); }},
        ScriptCommand{"path", "HOST HOST|everyone|group|unknown", [](Script& s, Words w) {
            s.print(path_text(s.network(), {find_host(s.network(), w[0]), s.destination(w[1])}, s.simulation().tracer()));
        }},
    };
    // clang-format on
    return table;
}

} // namespace meshtree::sim
