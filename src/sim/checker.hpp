// Looks for loops after every event. Neither it nor its invariants see inside a protocol: only the wires, the
// published tables, and what the forwarding decision does with a frame.
//
// Each protocol's model adds the invariants that it promises. One holds for all: no frame crosses a link
// twice in the same way, or reaches a host port twice. A frame that was in flight while the tables changed
// under it can do so without any loop, and is counted apart.
#pragma once

#include <unordered_map>

#include "sim/network.hpp"

namespace meshtree::sim {

/// Something that must hold at every instant. It hears of turns and faults, and reports to its checker.
class Invariant {
public:
    virtual ~Invariant() = default;

    virtual void on_turn(const Turn& turn) = 0;
    /// Also called once at the start.
    virtual void on_fault() = 0;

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
    /// Why a standard lets a loop pass through a link just now. Empty if none does.
    std::string_view lapse_on(std::size_t link) const;
    /// Such a loop has formed or, with no cause, the last has gone. Frames that go round it are destroyed.
    void report_lapse(std::string_view cause);
    bool in_lapse() const { return in_lapse_; }
    /// Floods go another way from now on, so one that is in flight may reach a host again.
    void note_flooding_change() { ++flooding_changes_; }

    std::uint64_t loops() const { return loops_; }
    /// Those that a standard permits, by cause. They are not among loops().
    const std::map<std::string, std::uint64_t>& lapses() const { return lapses_; }
    /// Frames that reached a host port again because the flooding links changed while they were in flight.
    std::uint64_t duplicates() const { return duplicates_; }
    /// In words, with its time. Empty if there has been none.
    const std::string& first_loop() const { return first_loop_; }

    bool floods(std::size_t link) const;

    /// Since when floods have reached every connected switch and no switch has used a broken link, and how
    /// many messages had been sent by then. `never` if it is not so now.
    Instant whole_since() const { return whole_since_; }
    std::uint64_t messages_until_whole() const { return messages_until_whole_; }

    void on_turn(const Turn& turn) override;
    void on_fault() override;
    bool on_hop(const Frame& frame, const Hop& hop) override;
    void on_frame_ended(const Frame& frame) override { trails_.erase(frame.serial); }

private:
    struct Trail {
        std::vector<bool> crossed; // By port, plain and wrapped.
        std::size_t repeats = 0;
        std::uint64_t table_changes = 0; // These two as they were when it set out.
        std::uint64_t flooding_changes = 0;
    };

    void look_for_black_hole(std::size_t link);
    void update_wholeness();

    const Network& network_;
    std::vector<std::unique_ptr<Invariant>> invariants_;
    std::vector<bool> black_hole_; // By link: broken, and a switch that cannot tell still uses it.
    std::size_t black_holes_ = 0;
    std::uint64_t flooding_changes_ = 0;
    std::unordered_map<std::size_t, Trail> trails_;

    std::uint64_t loops_ = 0;
    std::uint64_t duplicates_ = 0;
    std::string first_loop_;
    std::map<std::string, std::uint64_t> lapses_;
    bool in_lapse_ = false;
    std::size_t last_frame_in_lapse_ = 0; // Its serial.
    Instant whole_since_ = never;
    std::uint64_t messages_until_whole_ = 0;
};

} // namespace meshtree::sim
