#include "ports/kernel/kernel_port.hpp"

#include <deque>
#include <mutex>

#include "ports/kernel/interface_claim.hpp"
#include "ports/kernel/protocol_socket.hpp"
#include "ports/kernel/receive_ring.hpp"
#include "ports/kernel/transmit_queue.hpp"

namespace meshtree::dataplane {
namespace {

class PacketPort final : public KernelPort {
public:
    PacketPort(std::string name, rte_mempool* pool, std::uint16_t workers, PortNeeds needs,
               std::function<void()> on_loss)
        : name_{std::move(name)}, needs_{needs}, claim_{std::make_unique<InterfaceClaim>(name_)},
          mac_{claim_->interface().mac}, interface_{claim_->interface().index},
          carrier_{claim_->interface(), std::move(on_loss)}, ring_{interface(), pool, needs.punt_filter},
          protocol_{interface(), carrier_, needs.punt_filter} {
        for (std::uint16_t worker = 0; worker < workers; ++worker) {
            queues_.emplace_back(interface(), carrier_);
        }
        // Last, so that a port that cannot be opened leaves the interface untouched.
        claim_->prepare(needs.mtu, needs.encapsulation);
        warnings_ = claim_->warnings();
        acknowledge_down();
    }

    const std::string& name() const override { return name_; }
    Mac mac() const override { return mac_; }
    std::uint16_t receive_queues() const override { return 1; }
    std::uint16_t transmit_queues() const override { return static_cast<std::uint16_t>(queues_.size()); }

    std::uint16_t receive(std::uint16_t /*queue*/, std::span<rte_mbuf*> frames) override {
        return ring_.receive(frames);
    }

    std::uint16_t transmit(std::uint16_t queue, std::span<rte_mbuf*> frames) override {
        return queues_[queue].transmit(frames);
    }

    int wake_descriptor(std::uint16_t /*queue*/) const override { return ring_.socket().get(); }

    LinkState link() override {
        const auto found = Netlink{}.find(interface());
        return found && found->has_carrier ? link_when_up(interface()) : LinkState{};
    }

    ProtocolPath* protocol_path() override { return &protocol_; }

    std::map<std::string, std::uint64_t> drops() override {
        std::map<std::string, std::uint64_t> drops{{"rx_protocol_queue_full", protocol_.overflows()}};
        ring_.add_drops(drops);
        for (const TransmitQueue& queue : queues_) {
            queue.add_drops(drops);
        }
        return drops;
    }

    InterfaceIndex interface() const override { return interface_; }
    Carrier& carrier() override { return carrier_; }
    void acknowledge_down() const override { ring_.socket().clear_error(); }
    std::vector<std::string> warnings() const override { return warnings_; }
    std::uint64_t reconnections() const override { return reconnections_; }

    bool set_carrier(bool on) override {
        const std::scoped_lock lock{changing_};
        carrier_wanted_ = on;
        return ring_.socket().orphaned() || claim_->set_up(on);
    }

    void reconnect() override {
        if (!ring_.socket().orphaned()) {
            return;
        }
        const std::scoped_lock lock{changing_};
        claim_->abandon();
        try {
            move_to(std::make_unique<InterfaceClaim>(name_));
        } catch (const std::exception&) { // NOLINT(bugprone-empty-catch): it stays down until there is news.
        }
    }

private:
    void move_to(std::unique_ptr<InterfaceClaim> claim) {
        using Receives = PacketSocket::Receives;
        const InterfaceIndex index = claim->interface().index;
        for (const TransmitQueue& queue : queues_) {
            queue.socket().move_to(index, Receives::nothing);
        }
        protocol_.socket().move_to(index, Receives::protocol);
        ring_.socket().move_to(index, Receives::data);
        claim_ = std::move(claim);
        interface_ = index;
        carrier_.move_to(claim_->interface());
        ++reconnections_;
        claim_->prepare(needs_.mtu, needs_.encapsulation);
        if (!carrier_wanted_) {
            claim_->set_up(false);
        }
    }

    std::string name_;
    PortNeeds needs_;
    std::mutex changing_; ///< The claim and the carrier wanted. Neither workers nor the control core take it.
    std::unique_ptr<InterfaceClaim> claim_;
    bool carrier_wanted_ = true;
    Mac mac_;
    std::atomic<InterfaceIndex> interface_;
    std::vector<std::string> warnings_;
    std::atomic<std::uint64_t> reconnections_{0};
    Carrier carrier_;
    ReceiveRing ring_;
    ProtocolSocket protocol_;
    std::deque<TransmitQueue> queues_;
};

} // namespace

std::unique_ptr<Port> open_kernel_port(const std::string& name, rte_mempool* pool, std::uint16_t workers,
                                       PortNeeds needs, std::function<void()> on_loss) {
    return std::make_unique<PacketPort>(name, pool, workers, needs, std::move(on_loss));
}

} // namespace meshtree::dataplane
