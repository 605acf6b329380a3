#include "ports/kernel/kernel_port.hpp"

#include <deque>
#include <mutex>

#include "ports/kernel/interface_claim.hpp"
#include "ports/kernel/local_interface.hpp"
#include "ports/kernel/protocol_socket.hpp"
#include "ports/kernel/receive_ring.hpp"
#include "ports/kernel/transmit_queue.hpp"
#include "runtime/parallel.hpp"

namespace meshtree::dataplane {
namespace {

class PacketPort final : public KernelPort {
public:
    PacketPort(const PortSpec& spec, rte_mempool* pool, std::uint16_t workers, PortNeeds needs,
               std::function<void()> on_loss)
        : name_{spec.name}, local_{spec.kind == PortKind::local},
          needs_{local_ ? PortNeeds{.punt_filter = needs.punt_filter, .mtu = needs.mtu} : needs},
          receive_queues_{std::min(workers, most_kernel_queues)}, claim_{claim()},
          mac_{claim_->interface().mac}, interface_{claim_->interface().index},
          carrier_{claim_->interface(), std::move(on_loss)},
          protocol_{interface(), carrier_, needs.punt_filter} {
        rings_.resize(receive_queues_);
        in_parallel(rings_.size(), [&](std::size_t queue) {
            rings_[queue] = std::make_unique<ReceiveRing>(
                interface(), pool, data_filter(needs.punt_filter, queue, receive_queues_));
        });
        for (std::uint16_t worker = 0; worker < workers; ++worker) {
            queues_.emplace_back(interface(), carrier_);
        }
        // Last, so that a port that cannot be opened leaves the interface untouched.
        largest_known_frame_ = claim_->prepare(needs_) + ethernet_header_size;
        warnings_ = claim_->warnings();
        acknowledge_down();
    }

    const std::string& name() const override { return name_; }
    Mac mac() const override { return mac_; }
    std::uint16_t receive_queues() const override { return receive_queues_; }
    std::uint16_t transmit_queues() const override { return static_cast<std::uint16_t>(queues_.size()); }

    std::uint16_t receive(std::uint16_t queue, std::span<rte_mbuf*> frames) override {
        return rings_[queue]->receive(frames);
    }

    std::uint16_t transmit(std::uint16_t queue, std::span<rte_mbuf*> frames) override {
        return queues_[queue].transmit(frames);
    }

    int wake_descriptor(std::uint16_t queue) const override { return rings_[queue]->socket().get(); }
    std::uint32_t largest_known_frame() const override { return largest_known_frame_; }
    bool receives_super_frames() const override { return true; }
    bool takes_super_frame(const Offload& /*offload*/) const override { return true; }

    LinkState link() override {
        const auto found = Netlink{}.find(interface());
        return found && found->has_carrier ? link_when_up(interface()) : LinkState{};
    }

    ProtocolPath* protocol_path() override { return &protocol_; }

    std::map<std::string, std::uint64_t> drops() override {
        std::map<std::string, std::uint64_t> drops{{"rx_protocol_queue_full", protocol_.overflows()}};
        for (const auto& ring : rings_) {
            ring->add_drops(drops);
        }
        for (const TransmitQueue& queue : queues_) {
            queue.add_drops(drops);
        }
        return drops;
    }

    InterfaceIndex interface() const override { return interface_; }
    Carrier& carrier() override { return carrier_; }
    void acknowledge_down() const override {
        for (const auto& ring : rings_) {
            ring->socket().clear_error();
        }
    }
    std::vector<std::string> warnings() const override { return warnings_; }
    std::uint64_t reconnections() const override { return reconnections_; }

    std::vector<int> sockets() const override {
        std::vector<int> all{protocol_.socket().get()};
        for (const auto& ring : rings_) {
            all.push_back(ring->socket().get());
        }
        for (const TransmitQueue& queue : queues_) {
            all.push_back(queue.socket().get());
        }
        return all;
    }

    bool set_carrier(bool on) override {
        const std::scoped_lock lock{changing_};
        carrier_wanted_ = on;
        return protocol_.socket().orphaned() || claim_->set_up(on);
    }

    void reconnect() override {
        if (!protocol_.socket().orphaned()) {
            return;
        }
        const std::scoped_lock lock{changing_};
        claim_->abandon();
        try {
            move_to(claim());
        } catch (const std::exception&) { // NOLINT(bugprone-empty-catch): it stays down until there is news.
        }
    }

private:
    std::unique_ptr<InterfaceClaim> claim() const {
        return std::make_unique<InterfaceClaim>(
            local_ ? local_interface_peer(name_, needs_.mtu,
                                          receive_queues_ > 0 ? receive_queues_ : most_kernel_queues)
                   : name_);
    }

    void move_to(std::unique_ptr<InterfaceClaim> claim) {
        using Receives = PacketSocket::Receives;
        const InterfaceIndex index = claim->interface().index;
        for (const TransmitQueue& queue : queues_) {
            queue.socket().move_to(index, Receives::nothing);
        }
        for (const auto& ring : rings_) {
            ring->socket().move_to(index, Receives::data);
        }
        protocol_.socket().move_to(index, Receives::protocol);
        claim_ = std::move(claim);
        interface_ = index;
        carrier_.move_to(claim_->interface());
        ++reconnections_;
        claim_->prepare(needs_);
        if (!carrier_wanted_) {
            claim_->set_up(false);
        }
    }

    std::string name_;
    bool local_;
    PortNeeds needs_;
    std::uint16_t receive_queues_;
    std::uint32_t largest_known_frame_ = 0;
    std::mutex changing_; ///< The claim and the carrier wanted. Neither workers nor the control core take it.
    std::unique_ptr<InterfaceClaim> claim_;
    bool carrier_wanted_ = true;
    Mac mac_;
    std::atomic<InterfaceIndex> interface_;
    std::vector<std::string> warnings_;
    std::atomic<std::uint64_t> reconnections_{0};
    Carrier carrier_;
    ProtocolSocket protocol_;
    std::vector<std::unique_ptr<ReceiveRing>> rings_;
    std::deque<TransmitQueue> queues_;
};

} // namespace

std::unique_ptr<KernelPort> open_kernel_port(const PortSpec& spec, rte_mempool* pool, std::uint16_t workers,
                                             PortNeeds needs, std::function<void()> on_loss) {
    return std::make_unique<PacketPort>(spec, pool, workers, needs, std::move(on_loss));
}

} // namespace meshtree::dataplane
