// The switch's ports, by number. Opening and closing one is slow and may be done on any thread; giving it its
// number and taking that away is quick, and is the control core's.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "api/config.hpp"
#include "ports/buffers.hpp"

namespace meshtree::dataplane {

class PortTable {
public:
    using LinkHandler = std::function<void(PortId, LinkState)>;

    struct Entry {
        Buffers::User user() const { return {spec, device.get(), node}; }

        PortId id;
        PortSpec spec;
        int node;
        std::atomic<bool> attached{false};
        const Pool* pool = nullptr;
        std::unique_ptr<Device> device{}; ///< Null unless it is an ethdev, or a local port on virtio-user.
        std::unique_ptr<Port> port{};
    };

    /// `on_link` is called on any thread. `default_node` is for ports that have no node.
    PortTable(const Config& config, PortNeeds needs, std::uint16_t workers, int default_node,
              LinkHandler on_link);
    ~PortTable();

    /// Throws one line for the user.
    std::unique_ptr<Entry> open(PortId id, const std::string& spelling);
    void close(std::unique_ptr<Entry> entry);

    /// Brings back the PCI devices that have been reset or removed. For a side thread.
    void recover(const std::function<void()>& wait_for_workers);

    void attach(std::unique_ptr<Entry> entry);
    std::unique_ptr<Entry> detach(PortId port);

    PortSet all() const { return present_; }
    /// A VacantPort where there is none.
    Port& operator[](PortId port) const;
    // Of a port that is there.
    const PortSpec& spec(PortId port) const { return entries_[index(port)]->spec; }
    int node(PortId port) const { return entries_[index(port)]->node; }
    /// The one that the port receives into.
    const Pool& pool(PortId port) const { return *entries_[index(port)]->pool; }

    /// The node that had the most ports at the start.
    int busiest_node() const { return busiest_node_; }
    const Buffers& buffers() const { return buffers_; }

private:
    PortTable(std::span<const PortSpec> specs, const Config& config, PortNeeds needs, std::uint16_t workers,
              int default_node, LinkHandler on_link);

    void check_addition(const PortSpec& spec) const;
    std::unique_ptr<Entry> find_device(PortId id, const PortSpec& spec) const;
    bool may_use_virtio_user(PortId id, const PortSpec& spec) const;
    std::vector<Buffers::User> users() const;
    void start(Entry& entry) const;

    PortNeeds needs_;
    std::uint16_t workers_;
    PollMode poll_;
    bool virtio_user_;
    int default_node_;
    int busiest_node_ = 0;
    LinkHandler on_link_;
    std::mutex opening_;
    std::vector<const Entry*> open_; ///< Attached or not.
    Buffers buffers_;                ///< Devices hold mbufs until they are closed, so it goes last.
    std::vector<std::unique_ptr<Device>> placeholders_;
    std::array<std::unique_ptr<Entry>, max_ports> entries_;
    PortSet present_;
};

} // namespace meshtree::dataplane
