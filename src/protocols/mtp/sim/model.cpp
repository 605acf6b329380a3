#include "protocols/mtp/sim/model.hpp"

#include <nlohmann/json.hpp>

#include "edge/edge.hpp"
#include "mtp/codec.hpp"
#include "mtp/vid_text.hpp"
#include "pipelines/mtp/frame.hpp"
#include "protocols/mtp/sim/figures.hpp"
#include "sim/checks/route_cycles.hpp"
#include "sim/checks/single_tree.hpp"
#include "sim/report/picture.hpp"
#include "sim/report/report.hpp"
#include "sim/script/script.hpp"
#include "sim/script/settings.hpp"
#include "sim/script/views.hpp"

namespace meshtree::sim {
namespace {

constexpr std::array own_settings{
    Setting{"max-vids", "N", "for each tree (3)", set_number<1, mtp::vid_limit, &mtp::Config::max_vids>},
};

constexpr std::array commands{
    ScriptCommand{"vids", "[SWITCH]...",
                  [](Script& s, Words w) { s.print(vids_text(s.network(), w, "root")); }},
    ScriptCommand{"standby-vids", "[SWITCH]...",
                  [](Script& s, Words w) { s.print(vids_text(s.network(), w, "standby")); }},
};

constexpr std::array figures{
    Figure{"first_vid_us", "A VID at every switch (MSTC)"},
    Figure{"all_vids_us", "All VIDs (MMTC)"},
    Figure{"standby_vids_us", "The standby's VIDs"},
    Figure{"backup_cover", "Backup cover"},
};

std::vector<std::string> vary(Random& random) {
    return {fmt::format("set max-vids {}", random.pick({3, 3, 3, 1, 2, 5}))};
}

std::uint64_t fingerprint(const std::vector<mtp::HeldVid>& vids) {
    std::uint64_t all = 0;
    for (const mtp::HeldVid& held : vids) {
        all = mix(all + held.vid->fingerprint());
    }
    return all;
}

} // namespace

ProtocolModel mtp_model() {
    return {.attach = [](Network& network) { return std::make_unique<MtpModel>(network); },
            .settings = own_settings,
            .commands = commands,
            .figures = figures,
            .vary = vary};
}

MtpModel::MtpModel(Network& network)
    : TableModel{network, [](const dataplane::FrameContext& frame,
                             TableHooks hooks) { return dataplane::process_mtp(frame, hooks); }},
      trees_(network.size()), nodes_(network.size()) {}

bool MtpModel::is_keep_alive(End /*from*/, std::span<const std::uint8_t> frame) {
    return edge::is_edge_frame(frame) ? edge::is_keep_alive(frame) : mtp::is_hello(frame);
}

void MtpModel::choose_invariants(Checker& checker) const {
    checker.add<SingleTree>();
    checker.add<RouteCycles>();
}

void MtpModel::add_figures(nlohmann::ordered_json& report) const {
    if (const auto cover = backup_cover(network())) {
        report["first_vid_us"] = microseconds(first_vids_.time_since_epoch());
        report["all_vids_us"] = microseconds(all_vids_.time_since_epoch());
        report["standby_vids_us"] = microseconds(standby_vids_.time_since_epoch());
        report["backup_cover"] = *cover;
    }
}

void MtpModel::annotate(Picture& picture) const {
    picture.solid = "the primary tree and PVIDs";
    picture.dashed = "further links of backup VIDs";
    picture.dotted = "on no VID of the root";
    std::ranges::replace(picture.links, Picture::Link::dashed, Picture::Link::dotted);
    for (NodeIndex node = 0; node < network().size(); ++node) {
        const mtp::Tree* tree = tree_of(network(), node);
        if (tree == nullptr) {
            continue;
        }
        if (!tree->pvid().port) {
            picture.switches[node].title = "root";
        } else if (network().protocol(node).summary()["bridge"]["standby_mac"] ==
                   to_string(Network::switch_mac(node))) {
            picture.switches[node].title = "standby";
        }
        for (const mtp::HeldVid& held : tree->root_vids()) {
            picture.switches[node].lines.push_back({mtp::vid_text(true, *held.vid), held == tree->pvid()});
            for (const std::size_t link : links_of(network(), *held.vid)) {
                picture.links[link] = std::max(picture.links[link], Picture::Link::dashed);
            }
        }
    }
}

void MtpModel::on_made(NodeIndex node, Protocol& /*protocol*/) {
    trees_[node] = tree_of(network(), node);
}

void MtpModel::on_turn(const Turn& turn) {
    const mtp::Tree* tree = trees_[turn.node];
    if (tree == nullptr || tree->version() == nodes_[turn.node].version) {
        return;
    }
    const auto note = [this](Instant& milestone, bool reached) {
        milestone = reached ? network().now() : milestone;
    };
    const Seen now{tree->version(), tree->pvid().vid->root().mac, fingerprint(tree->root_vids()),
                   fingerprint(tree->standby_vids())};
    const Seen seen = std::exchange(nodes_[turn.node], now);
    note(first_vids_, now.root != seen.root);
    note(all_vids_, now.root_vids != seen.root_vids);
    note(standby_vids_, now.standby_vids != seen.standby_vids);
}

} // namespace meshtree::sim
