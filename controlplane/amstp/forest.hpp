// All the tree instances of one ABridge. An input runs only the instances that it touches, and a port sends
// only the records that have changed, so the work follows the size of a change and not that of the network.
#pragma once

#include <deque>
#include <unordered_map>

#include "amstp/instance.hpp"
#include "base/bytes.hpp"
#include "meshtree/amstp/view.hpp"
#include "meshtree/protocol.hpp"

namespace meshtree::amstp {

inline constexpr std::size_t max_instances = 4096;

class Forest {
public:
    /// What has happened since the owner last cleared it.
    struct News {
        std::vector<Location> departed; ///< These instances have gone. Call recycle() once their hosts have.
        PortSet unresponsive;           ///< These have left a query unanswered for far too long.
        bool registrars = false;
        bool trees = false; ///< A root port has changed.
    };

    struct Counters {
        std::uint64_t records_sent = 0;
        std::uint64_t records_received = 0;
        std::uint64_t records_refused = 0;
        std::uint64_t queries_sent = 0;
    };

    explicit Forest(const BridgeConfig& config);
    Forest(const Forest&) = delete;
    Forest& operator=(const Forest&) = delete;

    /// A new priority needs every port to be closed.
    void reconfigure(const BridgeConfig& config);
    void set_cost(PortId port, stp::PathCost cost);

    void open(PortId port, Core::Neighbour neighbour, stp::PathCost cost);
    void close(PortId port);
    void receive(PortId port, const Record& record);
    void receive_name(Mac root, const std::string& name);
    /// Whether this is an edge ABridge or a registrar, as against one for transit only.
    void set_rooted(bool rooted);

    /// Runs the instances that have had inputs, and brings the view's remote routes and extension up to date.
    void run(Instant now, ForwardingView& view, Effects& effects);
    Instant deadline() const { return waiting_ == 0 ? never : audit_at_; }
    bool settled() const;
    News& news() { return news_; }
    /// The locations of departed instances may be used again.
    void recycle();

    bool has_records(PortId port) const;
    /// As many as fit in a BPDU, with instance 0's first, or else just one.
    Bytes take_records(PortId port, bool just_one);

    const Instance& base() const { return base_; }
    /// Null if no instance has that location.
    const Instance* at(Location location) const;
    Location location_of(Mac root) const;
    /// One past the highest location in use.
    Location end() const { return remote_location(slots_.size()); }
    /// Empty if the bridge roots no instance.
    std::string_view name_of(Mac root) const;
    bool reaches(Mac root) const;
    std::size_t others_reached() const;
    /// The ports that are branches of other bridges' instances.
    PortSet transit_neighbours() const;
    const std::vector<Mac>& registrars() const { return registrars_; }
    const Counters& counters() const { return counters_; }

private:
    using SlotIndex = std::uint16_t;

    struct Slot {
        std::unique_ptr<Instance> instance;
        std::string name;
        bool touched = false;
        bool waiting = false; // For replies, or to be removed.
        bool registrar = false;
    };

    struct Queue {
        std::deque<SlotIndex> slots;
        std::vector<BridgeId> refused; // Queries about instances that there was no room for.
    };

    std::optional<SlotIndex> add(BridgeId root);
    void remove(SlotIndex slot);
    void reset(PortId port);
    template <typename Change>
    void change_all(Change change);
    void touch(SlotIndex slot);
    void run_slot(Instant now, SlotIndex slot, ForwardingView& view, Effects& effects);
    void note_waiting(Instant now, bool& waiting, bool now_waiting);
    void audit(Instant now);
    void publish(ForwardingView& view, Effects& effects);

    Core core_;
    Instance base_;
    bool base_touched_ = true;
    bool base_waiting_ = false;
    bool rooted_ = false;
    std::vector<Slot> slots_;    // In the order of the remote locations.
    std::vector<HostKey> roots_; // Likewise.
    std::unordered_map<std::uint64_t, SlotIndex> by_root_;
    std::vector<SlotIndex> touched_;
    std::vector<SlotIndex> retired_;
    std::vector<SlotIndex> free_;
    std::vector<Queue> queues_; // By port.
    std::vector<Mac> registrars_;
    std::size_t waiting_ = 0;
    Instant audit_at_ = never;
    AmstpView draft_; // The next extension.
    bool draft_changed_ = true;
    bool roots_changed_ = true;
    News news_;
    Counters counters_;
};

} // namespace meshtree::amstp
