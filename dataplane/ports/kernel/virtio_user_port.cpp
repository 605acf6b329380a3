#include "ports/kernel/virtio_user_port.hpp"

#include <algorithm>
#include <cstring>
#include <stdexcept>

#include <fcntl.h>
#include <fmt/core.h>
#include <net/if.h>

#include "ports/kernel/interface_claim.hpp"
#include "ports/kernel/local_interface.hpp"
#include "ports/offload/virtio_offloads.hpp"
#include "runtime/drivers.hpp"
#include "runtime/sizes.hpp"

namespace meshtree::dataplane {
namespace {

constexpr const char* vhost_net = "/dev/vhost-net";
constexpr const char* tap_mac = "02:4d:54:50:00:00"; ///< No frame bears it, but DPDK warns without one.

std::string tap_name(const std::string& local) {
    return derived_interface_name("mv-", local);
}

class VirtioUserPort final : public KernelPort {
public:
    VirtioUserPort(std::unique_ptr<KernelPort> veth, const Device& device, EthdevPort::Settings settings)
        : veth_{std::move(veth)}, needs_{settings.needs}, virtio_{device, std::move(settings)},
          bad_offloads_(virtio_.receive_queues()) {
        if (!connect()) {
            throw std::runtime_error{fmt::format("tc cannot redirect its frames: {}", std::strerror(errno))};
        }
    }

    const std::string& name() const override { return veth_->name(); }
    Mac mac() const override { return veth_->mac(); }
    std::uint16_t receive_queues() const override { return virtio_.receive_queues(); }
    std::uint16_t transmit_queues() const override { return virtio_.transmit_queues(); }

    std::uint16_t receive(std::uint16_t queue, std::span<rte_mbuf*> frames) override {
        frames = frames.first(std::min<std::size_t>(frames.size(), vhost_burst_size));
        return finish_offloads(frames.first(virtio_.receive(queue, frames)), bad_offloads_[queue]);
    }

    std::uint16_t transmit(std::uint16_t queue, std::span<rte_mbuf*> frames) override {
        const auto unready = std::ranges::find_if_not(
            frames, [](rte_mbuf*& frame) { return !is_super_frame(frame) || request_tso_of_own(frame); });
        return virtio_.transmit(queue, {frames.begin(), unready});
    }

    int wake_descriptor(std::uint16_t queue) const override { return virtio_.wake_descriptor(queue); }
    void watch(std::uint16_t queue, bool waiting) override { virtio_.watch(queue, waiting); }
    std::uint32_t largest_frame() const override { return veth_->largest_known_frame(); }
    bool receives_super_frames() const override { return true; }
    bool takes_super_frame(const Offload& offload) const override {
        return offload.segmentation == Offload::tcp4 || offload.segmentation == Offload::tcp6;
    }

    std::map<std::string, std::uint64_t> drops() override {
        std::map<std::string, std::uint64_t> drops = virtio_.drops();
        drops.merge(veth_->drops());
        for (const Counter& counter : bad_offloads_) {
            drops["rx_bad_offload"] += counter.get();
        }
        return drops;
    }

    std::string description() const override { return virtio_.description(); }
    LinkState link() override { return veth_->link(); }
    ProtocolPath* protocol_path() override { return veth_->protocol_path(); }
    std::uint64_t reconnections() const override { return veth_->reconnections(); }
    bool set_carrier(bool on) override { return veth_->set_carrier(on); }
    std::vector<std::string> warnings() const override { return veth_->warnings(); }
    InterfaceIndex interface() const override { return veth_->interface(); }
    Carrier& carrier() override { return veth_->carrier(); }
    std::vector<int> sockets() const override { return veth_->sockets(); }
    void acknowledge_down() const override { veth_->acknowledge_down(); }

    void reconnect() override {
        veth_->reconnect();
        if (connected_ != interface()) {
            connect();
        }
    }

private:
    /// A frame that other ports share is replaced by a copy. False if there are no buffers for that.
    static bool request_tso_of_own(rte_mbuf*& frame) {
        if (rte_mbuf_refcnt_read(frame) > 1) {
            rte_mbuf* copy = rte_pktmbuf_copy(frame, frame->pool, 0, UINT32_MAX);
            if (copy == nullptr) {
                return false;
            }
            rte_pktmbuf_free(std::exchange(frame, copy));
        }
        request_tso(*frame);
        return true;
    }

    /// Protocol frames are left to the veth's own socket.
    bool connect() {
        const Netlink netlink;
        const std::string name = tap_name(veth_->name());
        const InterfaceIndex tap{static_cast<int>(if_nametoindex(name.c_str()))};
        set_ipv6(name, false);
        const bool done =
            netlink.change(tap, {.set_flags = IFF_UP | IFF_NOARP, .mtu = needs_.mtu + two_tags}) &&
            netlink.redirect(tap, interface(), {BPF_STMT(BPF_RET | BPF_K, UINT32_MAX)}) &&
            netlink.redirect(interface(), tap, data_filter(needs_.punt_filter, 0, 1));
        connected_ = done ? interface() : InterfaceIndex{};
        return done;
    }

    std::unique_ptr<KernelPort> veth_;
    PortNeeds needs_;
    EthdevPort virtio_;
    std::vector<Counter> bad_offloads_; ///< By queue.
    InterfaceIndex connected_{};
};

} // namespace

bool has_virtio_user() {
    return driver_installed("virtio") && Descriptor{open(vhost_net, O_RDWR | O_CLOEXEC)}.get() >= 0;
}

std::unique_ptr<Device> attach_virtio_user(const PortSpec& local, std::uint16_t workers) {
    return std::make_unique<Device>(PortSpec{
        PortKind::local, "virtio_user_" + local.name,
        fmt::format(",path={},iface={},mac={},queues={},queue_size={}", vhost_net, tap_name(local.name),
                    tap_mac, std::min(workers, most_kernel_queues), EthdevPort::ring_size)});
}

std::unique_ptr<Port> open_virtio_user_port(std::unique_ptr<KernelPort> veth, const Device& device,
                                            EthdevPort::Settings settings) {
    settings.tcp_offloads = true;
    settings.on_link = nullptr;
    return std::make_unique<VirtioUserPort>(std::move(veth), device, std::move(settings));
}

} // namespace meshtree::dataplane
