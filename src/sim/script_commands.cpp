// The table of a script's commands.
#include <array>

#include "common/command_line.hpp"
#include "common/duration.hpp"
#include "sim/names.hpp"
#include "sim/script.hpp"
#include "sim/settings.hpp"
#include "sim/views.hpp"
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

NodeIndex running_switch(const Network& network, const std::string& name) {
    const NodeIndex node = find_switch(network.topology(), name);
    if (!network.running(node)) {
        throw std::invalid_argument{fmt::format("switch '{}' is not running; 'start' it first", name)};
    }
    return node;
}

} // namespace

std::span<const Script::Command> Script::commands() {
    // clang-format off
    static constexpr std::array table{
        // The network.
        Command{"topology", "TOPOLOGY", [](Script& s, Words w) {
            s.require_unstarted();
            s.topology_ = topology::load(w[0]);
        }},
        Command{"links", "A-B...", [](Script& s, Words w) {
            s.require_unstarted();
            s.topology_ = from_links(w);
        }},
        Command{"set", "SETTING VALUE", [](Script& s, Words w) { s.set(w); }},

        // Time.
        Command{"run", "TIME", [](Script& s, Words w) { s.run_for(parse_duration(w[0])); }},
        Command{"settle", "[exactly]", [](Script& s, Words w) { s.settle(w); }},
        Command{"quiet", "TIME", [](Script& s, Words w) {
            s.simulation().stays_quiet(parse_duration(w[0])) ? s.print("nothing but Hellos")
                                                             : s.fail("the protocol is not quiet");
        }},

        // Links.
        Command{"cut", "A B [N]", [](Script& s, Words w) { s.set_fault(w, Fault::no_carrier); }},
        Command{"silence", "A B [N]", [](Script& s, Words w) { s.set_fault(w, Fault::silent); }},
        Command{"one-way", "A B [N]", [](Script& s, Words w) { s.set_fault(w, Fault::only_a_to_b); }},
        Command{"mend", "A B [N]", [](Script& s, Words w) { s.set_fault(w, Fault::none); }},
        Command{"lose", "COUNT A B [N]", [](Script& s, Words w) {
            s.network().lose_next(s.sending_end(w.subspan(1)), static_cast<unsigned>(parse_number(w[0], 0, 1'000'000)));
        }},
        Command{"noise", "LOSS% JITTER", [](Script& s, Words w) {
            s.network().set_noise(parse_percentage(w[0]), parse_duration(w[1]));
        }},

        // Switches.
        Command{"crash", "SWITCH", [](Script& s, Words w) { s.set_state(w, State::crashed); }},
        Command{"power-off", "SWITCH", [](Script& s, Words w) { s.set_state(w, State::off); }},
        Command{"freeze", "SWITCH", [](Script& s, Words w) { s.set_state(w, State::frozen); }},
        Command{"start", "SWITCH", [](Script& s, Words w) { s.set_state(w, State::running); }},

        // Hosts.
        Command{"send", "HOST HOST|everyone|stranger", [](Script& s, Words w) {
            s.network().send(find_host(s.network(), w[0]), s.destination(w[1]));
        }},
        Command{"wake", "", [](Script& s, Words) { s.simulation().wake_hosts(); }},
        Command{"traffic", "INTERVAL", [](Script& s, Words w) { s.traffic_ = parse_duration(w[0]); }},
        Command{"move", "HOST SWITCH", [](Script& s, Words w) {
            const HostIndex host = find_host(s.network(), w[0]);
            s.network().move_host(host, find_switch(s.network().topology(), w[1]));
            s.network().send(host, Frame::everyone);
        }},
        Command{"age", "HOST", [](Script& s, Words w) { s.network().report_idle(find_host(s.network(), w[0])); }},

        // Looking.
        Command{"log", "on|off", [](Script& s, Words w) {
            if (w[0] != "on" && w[0] != "off") {
                throw std::invalid_argument{"write 'log on' or 'log off'"};
            }
            s.logging_ = w[0] == "on";
            s.log_start_ = s.network().now();
        }},
        Command{"vids", "[SWITCH]...", [](Script& s, Words w) { s.print(vids_text(s.network(), w, "root")); }},
        Command{"standby-vids", "[SWITCH]...", [](Script& s, Words w) { s.print(vids_text(s.network(), w, "standby")); }},
        Command{"tree", "", [](Script& s, Words) { s.print(tree_text(s.network(), s.simulation().checker())); }},
        Command{"ports", "SWITCH", [](Script& s, Words w) {
            s.print(ports_text(s.network(), running_switch(s.network(), w[0])));
        }},
        Command{"routes", "SWITCH", [](Script& s, Words w) {
            s.print(routes_text(s.network(), running_switch(s.network(), w[0])));
        }},
        Command{"where", "HOST", [](Script& s, Words w) { s.print(where_text(s.network(), find_host(s.network(), w[0]))); }},
        Command{"path", "HOST HOST|everyone|stranger", [](Script& s, Words w) {
            s.print(path_text(s.network(), {find_host(s.network(), w[0]), s.destination(w[1])}));
        }},
    };
    // clang-format on
    return table;
}

} // namespace meshtree::sim
