// A lab's cables, and the ways in which they fail. A link is two veth pairs, joined in a namespace between
// the switches by an nftables rule in each direction. One pair would not do: a packet socket gets its frames
// before any filter on its own interface, so nothing there could make the link go silent. Nor would tc:
// an interface with an ingress qdisc is dead for a whole RCU grace period before it takes its carrier down.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "lab/namespaces.hpp"
#include "lab/plan.hpp"

namespace meshtree::lab {

/// Where frames enter a link.
struct Relay {
    std::size_t link = 0;
    bool from_a = false;

    auto operator<=>(const Relay&) const = default;
};

/// Lines for `ip`. Without an address of its own, the interface sends nothing of its own.
std::string bring_up(const std::string& interface);

/// Of an interface in the cables' namespace.
std::optional<Relay> relay_at(int ifindex);

class Cables {
public:
    /// Makes every interface, and gives the hosts their addresses.
    Cables(const Layout& layout, const Namespaces& namespaces);

    /// Replaces whatever was wrong with the link before.
    void set(std::size_t link, Cut cut);

    const std::vector<Cut>& cuts() const { return cuts_; }

private:
    std::vector<Cut> cuts_;
};

} // namespace meshtree::lab
