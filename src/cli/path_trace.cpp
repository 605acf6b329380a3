#include "cli/path_trace.hpp"

#include <deque>
#include <set>

#include "common/fields.hpp"
#include "common/hex.hpp"

namespace meshtree::cli {
namespace {

using End = Mesh::End;

class PathTrace {
public:
    PathTrace(const Mesh& mesh, std::size_t node, json request) : mesh_{mesh} {
        waiting_.emplace_back(node, std::move(request));
    }

    json hops() {
        json all = json::array();
        for (; !waiting_.empty(); waiting_.pop_front()) {
            all.push_back(visit(waiting_.front().first, waiting_.front().second));
        }
        return all;
    }

private:
    json visit(std::size_t node, const json& request) {
        const Mesh::Switch& it = mesh_.switches[node];
        json hop = it.ask("path", request);
        json exits = json::array();
        for (const json& departure : hop.at("exits")) {
            const End end{node, departure.at("port")};
            for (json& exit : ends_of(end, departure.at("frame"), hop.at("action") == "race")) {
                exit.update({{"port", end.port}, {"name", member(it.port(end.port), "name")}});
                exits.push_back(std::move(exit));
            }
        }
        hop.update({{"switch_name", it.name}, {"switch_mac", it.mac}, {"exits", std::move(exits)}});
        return hop;
    }

    static json exit(const char* kind, const json& next, const json& note = {}, const json& next_port = {}) {
        return {{"leads_to", kind}, {"next", next}, {"next_port", next_port}, {"note", note}};
    }

    /// One for each port that hears this one, or else just one.
    json ends_of(End end, const std::string& frame, bool races) {
        json exits = json::array();
        for (const End peer : mesh_.peers(end)) {
            const Mesh::Switch& next = mesh_.switches[peer.node];
            if (mesh_.loses_from(end)) {
                exits.push_back(exit("nowhere", next.name, "the link is cut", peer.port));
            } else if (const std::string why = obstacle(peer, frame, races); !why.empty()) {
                exits.push_back(exit("unknown", next.name, why, peer.port));
            } else {
                waiting_.emplace_back(peer.node, json{{"port", peer.port}, {"frame", frame}});
                exits.push_back(exit("switch", next.name, {}, peer.port));
            }
        }
        if (exits.empty() && leads_to_a_switch(mesh_, end)) {
            exits.push_back(exit("unknown", {}, "a switch may be there that does not say which it is"));
        } else if (exits.empty()) {
            const auto host = std::ranges::find(mesh_.hosts, end, &Mesh::Host::at);
            exits.push_back(exit("hosts", host == mesh_.hosts.end() ? json{} : json(host->name)));
        }
        return exits;
    }

    /// Why the frame cannot be followed into that port, if it cannot.
    std::string obstacle(End peer, const std::string& frame, bool races) {
        const Mesh::Switch& next = mesh_.switches[peer.node];
        if (!next.silence.empty()) {
            return fmt::format("switch {} {}", next.name, next.silence);
        }
        if (next.port(peer.port).is_null()) {
            return fmt::format("switch {} does not have its end of the link as a port", next.name);
        }
        if (races) {
            return "copies race over every link, and each switch keeps the first";
        }
        // The switches are asked one after another, so their answers need not be of one moment.
        return seen_.emplace(peer, frame).second ? ""
                                                 : "it has been this way; the mesh is changing, so try again";
    }

    const Mesh& mesh_;
    std::deque<std::pair<std::size_t, json>> waiting_;
    std::set<std::pair<End, std::string>> seen_;
};

} // namespace

json follow(const Mesh& mesh, const Start& start, const std::vector<std::uint8_t>& frame) {
    const Mesh::Switch& first = mesh.switches.at(start.node);
    if (!first.silence.empty()) {
        throw std::runtime_error{fmt::format(
            "switch {} {}, so it cannot be asked; start at another with --at", first.name, first.silence)};
    }
    return PathTrace{mesh, start.node, {{"port", start.port}, {"vlan", start.vlan}, {"frame", to_hex(frame)}}}
        .hops();
}

bool leads_to_a_switch(const Mesh& mesh, End end) {
    const json& port = mesh.switches[end.node].port(end.port);
    return !mesh.peers(end).empty() ||
           (member(spanning_tree_of(port), "edge") == false && member(port, "declared") != "host" &&
            std::ranges::count(mesh.hosts, end, &Mesh::Host::at) == 0);
}

} // namespace meshtree::cli
