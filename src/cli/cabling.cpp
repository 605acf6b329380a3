#include "cli/cabling.hpp"

#include <algorithm>
#include <map>
#include <set>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "cli/mesh_subjects.hpp"

namespace meshtree::cli {
namespace {

class CablingCheck {
public:
    CablingCheck(const topology::Topology& plan, const json& switches, const json& links)
        : plan_{plan}, planned_{plan.switches.begin(), plan.switches.end()} {
        for (const json& it : switches) {
            const std::string name = name_in_plan(it.at("name"), it.at("mac"));
            if (!asked_.insert(name).second) {
                add(fmt::format("two switches are called '{}'", name), "give each a --name of its own");
            }
        }
        for (const topology::Link& link : plan.links) {
            ++pairs_[std::minmax(plan.switches[link.a], plan.switches[link.b])].planned;
        }
        for (const json& link : links) {
            note_link(link);
        }
    }

    json findings() && {
        for (const std::string& name : plan_.switches) {
            if (!asked_.contains(name) && !seen_.contains(name)) {
                add(fmt::format("switch '{}' of {} is not {}", name, plan_.name,
                                partial_ ? "in view" : "in the mesh"),
                    "check that it runs, is cabled, and has that --name");
            }
        }
        for (const std::string& name : asked_) {
            if (!planned_.contains(name)) {
                add(fmt::format("switch '{}' is not in {}", name, plan_.name),
                    "add it there, or correct its --name");
            }
        }
        for (const auto& [names, pair] : pairs_) {
            if (asked_.contains(names.first) || asked_.contains(names.second)) {
                compare(names.first, names.second, pair);
            }
        }
        return std::move(findings_);
    }

private:
    struct Pair {
        std::size_t planned = 0;
        std::vector<std::string> found;
    };

    std::string name_in_plan(const std::string& name, const std::string& mac) const {
        return planned_.contains(mac) ? mac : name;
    }

    void add(const std::string& cause, const std::string& cure) {
        findings_.push_back({{"kind", "cabling"}, {"cause", cause}, {"cure", cure}});
    }

    /// A standard bridge counts only if the plan has it, and a link only while something is heard on it.
    void note_link(const json& link) {
        const auto name_at = [&](const char* end) {
            return name_in_plan(link.at(end).at("switch_name"), link.at(end).at("switch_mac"));
        };
        const std::string a = name_at("a");
        const std::string b = name_at("b");
        const json& state = link.at("state");
        if (state == "down" || state == "disabled" || state == "silent" || state == "listening") {
            return;
        }
        partial_ |= !link.at("view_ends").is_null();
        const std::string one = end_words(link.at("a"));
        const std::string other = end_words(link.at("b"));
        const bool is_new = cables_
                                .insert(std::minmax({std::pair{a, link.at("a").at("port").get<unsigned>()},
                                                     std::pair{b, link.at("b").at("port").get<unsigned>()}}))
                                .second;
        if (is_new && (planned_.contains(b) || link.at("view_ends") != "spanning tree")) {
            seen_.insert(b);
            pairs_[std::minmax(a, b)].found.push_back(fmt::format("{} to {}", one, other));
        }
    }

    void compare(const std::string& a, const std::string& b, const Pair& pair) {
        if (pair.found.size() == pair.planned) {
            return;
        }
        add(fmt::format("{} has {} link{} between {} and {}, and the mesh has {}{}{}", plan_.name,
                        pair.planned, pair.planned == 1 ? "" : "s", a, b, pair.found.size(),
                        pair.found.empty() ? "" : ": ", fmt::join(pair.found, "; ")),
            pair.found.size() < pair.planned ? "cable them, or repair the link"
                                             : "move that cable, or add it to the topology");
    }

    using End = std::pair<std::string, unsigned>;

    const topology::Topology& plan_;
    std::set<std::string> planned_;
    std::set<std::string> asked_;
    std::set<std::string> seen_; // At the far end of a link.
    std::set<std::pair<End, End>> cables_;
    std::map<std::pair<std::string, std::string>, Pair> pairs_;
    bool partial_ = false;
    json findings_ = json::array();
};

} // namespace

json compare_cabling(const topology::Topology& plan, const json& switches, const json& links) {
    return CablingCheck{plan, switches, links}.findings();
}

} // namespace meshtree::cli
