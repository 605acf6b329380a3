#include "failover/profile.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <random>
#include <set>
#include <thread>

#include <nlohmann/json.hpp>

#include "failover/aim.hpp"
#include "failover/tap.hpp"
#include "failover/wiretap.hpp"
#include "lab/interruption.hpp"
#include "lab/survey.hpp"

namespace meshtree::failover {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t most_hosts = 32;
constexpr Duration idle_time = 2s; ///< Spanning tree's usual hello time.

/// From the start of the last switch until the last change of any port or route.
std::optional<Duration> time_to_converge(const lab::Lab& lab) {
    std::set<std::string> started;
    Time begin{};
    Time end{};
    for (const Event& event : gather_events(lab, {})) {
        if (event.name == "link_up" && started.insert(event.where).second) {
            begin = event.time;
        }
        end = event.name == "view_published" ? event.time : end;
    }
    // A log that has overflowed no longer tells when its switch started.
    return started.size() == lab.layout().switch_count() ? std::optional{end - begin} : std::nullopt;
}

std::vector<std::uint64_t> ask_all(const lab::Lab& lab, std::string_view subject, const char* pointer) {
    std::vector<std::uint64_t> numbers;
    for (std::size_t node = 0; node < lab.layout().switch_count(); ++node) {
        const nlohmann::json answer = lab::ask_switch(lab, node, subject);
        if (answer.is_null()) {
            throw std::runtime_error{fmt::format("switch {} does not answer; see its log, with --logs",
                                                 lab.layout().name_of(node))};
        }
        numbers.push_back(answer.at(nlohmann::json::json_pointer{pointer}));
    }
    return numbers;
}

double idle_messages_a_second(const lab::Lab& lab) {
    const auto sent = [&] {
        const std::vector<std::uint64_t> counts = ask_all(lab, "counters", "/control/frames_sent");
        return std::accumulate(counts.begin(), counts.end(), 0.0);
    };
    const Time begin = time_now();
    const double before = sent();
    std::this_thread::sleep_for(idle_time);
    const std::chrono::duration<double> elapsed = time_now() - begin;
    return (sent() - before) / elapsed.count();
}

/// Each host broadcasts, and then sends to every other twice. The second frames are traced.
std::vector<Sighting> trace_all_pairs(const lab::Lab& lab) {
    const lab::Layout& layout = lab.layout();
    const std::size_t count = layout.switch_count();
    std::map<std::size_t, Sender> senders;
    for (std::size_t node = 0; node < count; node += (count + most_hosts - 1) / most_hosts) {
        lab.enter(count + node);
        senders.try_emplace(node, lab::Host::interface);
    }
    const std::uint32_t traced = std::random_device{}();
    Wiretap wiretap{lab, traced};
    for (const auto& [node, sender] : senders) {
        sender.send({{make_frame(broadcast_mac, sender.mac(), ethertype_probe, {.run = ~traced})}});
        wiretap.listen(5ms);
    }
    for (const std::uint32_t run : {~traced, traced}) {
        for (const auto& [from, sender] : senders) {
            for (const auto& [to, receiver] : senders) {
                if (to != from) {
                    const Label label{.number = from * count + to, .run = run};
                    sender.send({{make_frame(receiver.mac(), sender.mac(), ethertype_probe, label)}});
                    wiretap.listen(1ms);
                }
            }
            lab::Interruption::check();
        }
        wiretap.listen(200ms);
    }
    return wiretap.sightings();
}

void measure_paths(const lab::Lab& lab, Profile& profile) {
    const std::vector<std::vector<int>> hops = count_hops(lab.layout().plan.topology);
    std::map<std::uint64_t, int> taken; // By pair.
    std::set<std::uint64_t> arrived;
    std::set<std::size_t> links;
    for (const Sighting& seen : trace_all_pairs(lab)) {
        ++taken[seen.label.number];
        links.insert(seen.link);
        if (seen.to.node == seen.label.number % hops.size()) {
            arrived.insert(seen.label.number);
        }
    }
    double sum = 0;
    double shortest = 0;
    for (const std::uint64_t pair : arrived) {
        sum += taken[pair];
        shortest += hops[pair / hops.size()][pair % hops.size()];
    }
    profile.stretch = arrived.empty() ? std::nullopt : std::optional{sum / shortest};
    profile.links_used = links.size();
}

} // namespace

Profile take_profile(const lab::Lab& lab) {
    Profile profile{.protocol = lab.layout().plan.protocol};
    const bool ours = lab::kind_of(profile.protocol).make == lab::Make::meshtree;
    if (ours) {
        profile.convergence = time_to_converge(lab);
        profile.messages_a_second = idle_messages_a_second(lab);
    }
    measure_paths(lab, profile);
    if (ours) {
        profile.table_entries = std::ranges::max(ask_all(lab, "bridge", "/hosts"));
    }
    return profile;
}

Profile shortest_paths(const topology::Topology& topology) {
    // Each link is a shortest path between its own ends.
    const auto links =
        std::ranges::count_if(topology.links, [](const topology::Link& link) { return link.a != link.b; });
    return {.protocol = "shortest paths", .stretch = 1.0, .links_used = static_cast<std::size_t>(links)};
}

} // namespace meshtree::failover
