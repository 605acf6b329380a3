#include "lab/switches.hpp"

#include <array>
#include <map>

namespace meshtree::lab {
namespace {

/// Hands each request to the make that runs the switch.
class Mixture final : public Switches {
public:
    explicit Mixture(const Site& site) : layout_{site.layout}, status_(layout_.switch_count()) {
        std::map<Make, Nodes> nodes;
        for (std::size_t node = 0; node < layout_.switch_count(); ++node) {
            nodes[layout_.kind(node).make].push_back(node);
        }
        // By Make.
        constexpr std::array starters{start_meshtree, start_open_vswitch, start_linux_bridges,
                                      start_linux_bridges};
        for (const auto& [make, its_nodes] : nodes) {
            makes_[make] = starters.at(static_cast<std::size_t>(make))(site, its_nodes);
        }
    }

    void act(std::size_t node, Action action) override { owner_of(node).act(node, action); }
    PeerState look(std::size_t node) override { return owner_of(node).look(node); }

    const std::vector<SwitchStatus>& status() override {
        for (const auto& [make, switches] : makes_) {
            const std::vector<SwitchStatus>& all = switches->status();
            for (std::size_t node = 0; node < status_.size(); ++node) {
                if (layout_.kind(node).make == make) {
                    status_[node] = all[node];
                }
            }
        }
        return status_;
    }

private:
    Switches& owner_of(std::size_t node) { return *makes_.at(layout_.kind(node).make); }

    const Layout& layout_;
    std::map<Make, std::unique_ptr<Switches>> makes_;
    std::vector<SwitchStatus> status_;
};

} // namespace

std::unique_ptr<Switches> start_switches(const Site& site) {
    return std::make_unique<Mixture>(site);
}

} // namespace meshtree::lab
