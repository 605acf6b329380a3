// Looks for loops after every event. Neither it nor its invariants see inside a protocol: only the wires, the
// published tables, and what the forwarding decision does with a frame.
//
// Each protocol's model adds the invariants that it promises, to that of checks/repeats.hpp.
#pragma once

#include "sim/checks/excuse.hpp"
#include "sim/checks/unheard_links.hpp"
#include "sim/engine/network.hpp"

namespace meshtree::sim {

/// Something that must hold at every instant. It reports to its checker, and hears of a fault at the start.
class Invariant : public Observer {
public:
    /// Whether floods would reach every connected switch. Asked after each fault and each change of a view.
    virtual bool whole() const { return true; }
    /// Whether a link is on the tree, where there is one for all.
    virtual bool floods(std::size_t /*link*/) const { return false; }
};

class Checker final : public Observer {
public:
    explicit Checker(Network& network);

    /// Makes an invariant from this checker and the arguments.
    template <typename Kind, typename... Args>
    void add(Args&&... args) {
        invariants_.push_back(std::make_unique<Kind>(*this, std::forward<Args>(args)...));
    }

    // For invariants.
    const Network& network() const { return network_; }
    void report(const std::string& loop);
    void excuse(Excuse excuse) { excuses_.push_back(std::move(excuse)); }
    /// The known cause for which a loop may pass through a link just now. Empty if there is none.
    std::string_view loop_cause_on(std::size_t link) const;
    /// Of the links of a loop, the one with the most is named. It is 0 for a link without a cause.
    int claim_to_blame(std::size_t link) const;
    /// These links have such a cause, and no loop would be left without them. While there are any, it is
    /// called after every turn, since causes expire. Frames that go round by them are destroyed.
    void report_known_loops(std::span<const std::size_t> links);
    bool closes_known_loop(std::size_t link) const { return known_loops_.contains(link); }
    bool in_known_loop() const { return !known_loops_.empty(); }

    /// Those that have no excuse.
    std::uint64_t loops() const { return loops_; }
    /// In words, with its time. Empty if there has been none.
    const std::string& first_loop() const { return first_loop_; }
    std::span<const Excuse> excuses() const { return excuses_; }

    bool floods(std::size_t link) const;

    /// Since when floods have reached every connected switch and no switch has used a broken link, and how
    /// many messages had been sent by then. `never` if it is not so now.
    Instant whole_since() const { return whole_since_; }
    std::uint64_t messages_until_whole() const { return messages_until_whole_; }

    void on_turn(const Turn& turn) override;
    void on_fault() override;

private:
    void look_for_black_hole(std::size_t link);
    void update_wholeness();

    const Network& network_;
    UnheardLinks unheard_{network_};
    std::vector<std::unique_ptr<Invariant>> invariants_;
    std::vector<bool> black_hole_; // By link: broken, and a switch that cannot tell still uses it.
    std::size_t black_holes_ = 0;

    std::uint64_t loops_ = 0;
    std::string first_loop_;
    std::vector<Excuse> excuses_;
    std::map<std::size_t, std::size_t> known_loops_; // From the link that closes each to its excuse.
    Instant whole_since_ = never;
    std::uint64_t messages_until_whole_ = 0;
};

} // namespace meshtree::sim
