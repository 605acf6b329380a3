#include "sim/engine/names.hpp"

#include <algorithm>
#include <iomanip>
#include <sstream>
#include <stdexcept>

namespace meshtree::sim {
namespace {

std::vector<std::size_t> links_between(const topology::Topology& topology, NodeIndex a, NodeIndex b) {
    std::vector<std::size_t> found;
    for (std::size_t i = 0; i < topology.links.size(); ++i) {
        if (std::minmax(topology.links[i].a, topology.links[i].b) == std::minmax(a, b)) {
            found.push_back(i);
        }
    }
    return found;
}

std::ptrdiff_t place_among_parallel(const topology::Topology& topology, std::size_t link) {
    const auto parallel = links_between(topology, topology.links[link].a, topology.links[link].b);
    return std::ranges::find(parallel, link) - parallel.begin();
}

} // namespace

std::vector<std::string> split_words(const std::string& line) {
    std::vector<std::string> words;
    std::istringstream in{line};
    for (std::string word; (in >> std::ws).peek() != '#' && in >> std::quoted(word);) {
        words.push_back(word);
    }
    return words;
}

std::string quoted_word(const std::string& word) {
    if (!word.empty() && word.find_first_of(" \t\"#\\") == std::string::npos) {
        return word;
    }
    std::ostringstream out;
    out << std::quoted(word);
    return out.str();
}

std::string link_words(const topology::Topology& topology, std::size_t link) {
    const auto [a, b, megabits] = topology.links[link];
    const auto place = place_among_parallel(topology, link);
    return fmt::format("{} {}{}", quoted_word(topology.switches[a]), quoted_word(topology.switches[b]),
                       place == 0 ? "" : fmt::format(" {}", place + 1));
}

std::string link_name(const topology::Topology& topology, std::size_t link) {
    const auto [a, b, megabits] = topology.links[link];
    const auto place = place_among_parallel(topology, link);
    return fmt::format("{}-{}{}", topology.switches[a], topology.switches[b],
                       place == 0 ? "" : fmt::format(" ({})", place + 1));
}

std::string port_name(const Network& network, End end) {
    const auto& [peer, link] = network.port(end);
    return peer ? link_name(network.topology(), link)
                : fmt::format("port {} of {}", port_number(end.port), network.name(end.node));
}

NodeIndex find_switch(const topology::Topology& topology, const std::string& name) {
    const auto found = std::ranges::find(topology.switches, name);
    if (found == topology.switches.end()) {
        throw std::invalid_argument{
            fmt::format("there is no switch '{}'; the first is '{}'", name, topology.switches.front())};
    }
    return static_cast<NodeIndex>(found - topology.switches.begin());
}

std::size_t find_link(const topology::Topology& topology, std::span<const std::string> words) {
    const auto parallel =
        links_between(topology, find_switch(topology, words[0]), find_switch(topology, words[1]));
    const std::string wanted = words.size() > 2 ? words[2] : "1";
    for (std::size_t i = 0; i < parallel.size(); ++i) {
        if (wanted == std::to_string(i + 1)) {
            return parallel[i];
        }
    }
    throw std::invalid_argument{
        parallel.empty() ? fmt::format("there is no link between '{}' and '{}'", words[0], words[1])
                         : fmt::format("the links between '{}' and '{}' are numbered 1 to {}, not '{}'",
                                       words[0], words[1], parallel.size(), wanted)};
}

HostIndex find_host(const Network& network, const std::string& name) {
    for (HostIndex host = 0; host < network.host_count(); ++host) {
        if (network.host_name(host) == name) {
            return host;
        }
    }
    throw std::invalid_argument{
        fmt::format("there is no host '{}'; the first is '{}'", name, network.host_name(0))};
}

} // namespace meshtree::sim
