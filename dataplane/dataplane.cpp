#include "dataplane.hpp"

#include <algorithm>
#include <array>
#include <random>
#include <stdexcept>

#include <fmt/core.h>
#include <rte_lcore.h>
#include <rte_mbuf.h>

#include "hosts/ageing.hpp"
#include "meshtree/ethernet.hpp"
#include "ports/link_watch.hpp"
#include "ports/port_bank.hpp"
#include "worker/crew.hpp"

namespace meshtree::dataplane {
namespace {

std::uint64_t secret_seed() {
    std::random_device source;
    return std::uint64_t{source()} << 32 | source();
}

void check(const Config& config) {
    if (config.max_hosts == 0 || config.max_hosts > Config::host_limit) {
        throw std::runtime_error{fmt::format("--max-hosts must be 1 to {}", Config::host_limit)};
    }
    if (config.simd && *config.simd > available_simd().back()) {
        throw std::runtime_error{fmt::format("this processor does not have {}; its widest is {}",
                                             to_string(*config.simd), to_string(available_simd().back()))};
    }
}

std::vector<int> nodes_of(std::span<const unsigned> lcores) {
    std::vector<int> nodes;
    for (const unsigned lcore : lcores) {
        // A thread that floats over several nodes has none.
        nodes.push_back(static_cast<int>(rte_lcore_to_socket_id(lcore)));
    }
    return nodes;
}

std::vector<Wiring::PlacedPort> placed(const PortBank& ports) {
    std::vector<Wiring::PlacedPort> result;
    for (const PortId port : ports.all()) {
        result.push_back({ports[port], ports.node(port)});
    }
    return result;
}

} // namespace

struct Dataplane::Parts {
    Parts(const Eal& eal, const Config& config, std::span<const int> worker_nodes)
        : ports{config, static_cast<std::uint16_t>(worker_nodes.size()), worker_nodes.front(),
                [this](PortId port, LinkState link) { links.on_interrupt(port, link); }},
          hosts{config.max_hosts, secret_seed(), ports.busiest_node(),
                rte_eal_has_hugepages() != 0 ? Pages::Kind::reserved : Pages::Kind::transparent},
          ageing{hosts, config.ageing_time},
          view{static_cast<unsigned>(worker_nodes.size()), ports.busiest_node()},
          wiring{placed(ports), worker_nodes, config.max_hosts, bell},
          crew{{wiring, hosts, view, live, config.simd.value_or(eal.simd()), config.poll, secret_seed()},
               eal.worker_lcores()} {}

    Doorbell bell;
    LivePorts live;
    LinkWatch links{live, bell};
    PortBank ports;
    HostTable hosts;
    Ageing ageing;
    PublishedView view;
    Wiring wiring;
    Tally tally; ///< The control core's own.
    std::size_t next_inlet = 0;
    Crew crew;
};

Dataplane::Dataplane(const Eal& eal, const Config& config) {
    check(config);
    parts_ = std::make_unique<Parts>(eal, config, nodes_of(eal.worker_lcores()));
}

Dataplane::~Dataplane() = default;

std::size_t Dataplane::port_count() const {
    return parts_->ports.size();
}

std::size_t Dataplane::worker_count() const {
    return parts_->crew.size();
}

Port& Dataplane::port(PortId port) {
    return parts_->ports[port];
}

bool Dataplane::is_kernel_interface(PortId port) const {
    return parts_->ports.spec(port).kind == PortKind::kernel;
}

const LivePorts& Dataplane::live_ports() const {
    return parts_->live;
}

Instant Dataplane::poll_links(Instant now, const LinkHandler& handle) {
    return parts_->links.poll(now, parts_->ports, handle);
}

void Dataplane::note_link(PortId port, bool up) {
    parts_->links.note(port, up);
}

void Dataplane::admit_ports() {
    parts_->links.admit();
}

void Dataplane::publish(const ForwardingView& view) {
    parts_->view.publish(view);
}

void Dataplane::apply(std::span<const HostChange> changes) {
    parts_->hosts.apply(changes);
}

std::size_t Dataplane::receive_protocol_frames(const FrameHandler& handle) {
    std::size_t count = 0;
    for (const auto& inlet : parts_->wiring.inlets) {
        std::array<rte_mbuf*, 1> room{};
        for (unsigned taken = 0; taken < burst_size && !inlet->protocol_frames.pop(room).empty();
             ++taken, ++count) {
            const std::unique_ptr<rte_mbuf, void (*)(rte_mbuf*)> frame{room[0], rte_pktmbuf_free};
            // One byte too many is enough for the protocol to refuse a frame.
            std::array<std::uint8_t, max_protocol_frame_size + 1> joined;
            const std::uint32_t size = std::min<std::uint32_t>(frame->pkt_len, joined.size());
            handle(inlet->id,
                   {static_cast<const std::uint8_t*>(rte_pktmbuf_read(frame.get(), 0, size, joined.data())),
                    size});
        }
    }
    return count;
}

bool Dataplane::send_protocol_frame(PortId port, std::span<const std::uint8_t> frame) {
    const PortWiring& wiring = parts_->wiring.ports.at(index(port));
    bool sent = false;
    if (ProtocolPath* path = wiring.port.protocol_path()) {
        sent = path->send(frame);
    } else if (rte_mbuf* mbuf = parts_->ports.protocol_pool().make_frame(frame)) {
        sent = wiring.protocol_frames->push(mbuf);
        sent ? parts_->wiring.worker_bells[wiring.protocol_worker].ring() : rte_pktmbuf_free(mbuf);
    }
    parts_->tally[index(port)][Drop::protocol_tx_failed] += sent ? 0 : 1;
    return sent;
}

std::size_t Dataplane::receive_new_hosts(std::size_t limit, const HostHandler& handle) {
    const auto& inlets = parts_->wiring.inlets;
    std::size_t count = 0;
    for (std::size_t empty_in_a_row = 0; count < limit && empty_in_a_row < inlets.size();) {
        Inlet& inlet = *inlets[parts_->next_inlet++ % inlets.size()];
        std::array<HostKey, burst_size> room;
        const auto keys = inlet.new_hosts.pop(std::span{room}.first(std::min(room.size(), limit - count)));
        for (const HostKey key : keys) {
            prefetch_line(parts_->hosts.layout().place(key).bucket);
        }
        // A backlog is mostly repeats, which this table answers for far less than the protocol's would.
        const Location here = parts_->view.latest().port_locations[index(inlet.id)];
        for (const HostKey key : keys) {
            if (here == Location::unknown || parts_->hosts.find(key) != here) {
                handle(key, inlet.id);
            }
        }
        count += keys.size();
        empty_in_a_row = keys.empty() ? empty_in_a_row + 1 : 0;
    }
    return count;
}

Instant Dataplane::age_hosts(Instant now, const HostHandler& handle_idle) {
    parts_->view.reclaim();
    for (const HostTable::Host& host : parts_->ageing.run(now)) {
        handle_idle(host.key, port_of(host.location));
    }
    return parts_->ageing.next_slice();
}

std::optional<std::size_t> Dataplane::list_hosts(std::size_t cursor, std::vector<HostRecord>& hosts) const {
    constexpr std::size_t slice_buckets = 256;
    std::vector<HostTable::Host> slice;
    parts_->hosts.list(cursor, slice_buckets, slice);
    for (const HostTable::Host& host : slice) {
        hosts.push_back({host.key, host.location, parts_->ageing.silence(host.age)});
    }
    cursor += slice_buckets;
    return cursor < parts_->hosts.bucket_count() ? std::optional{cursor} : std::nullopt;
}

Location Dataplane::find_host(HostKey host) const {
    return parts_->hosts.find(host);
}

std::size_t Dataplane::host_count() const {
    return parts_->hosts.size();
}

std::size_t Dataplane::host_table_bytes() const {
    return parts_->hosts.bytes();
}

bool Dataplane::prepare_to_sleep() {
    parts_->bell.announce_sleep();
    const bool work =
        parts_->links.pending() || std::ranges::any_of(parts_->wiring.inlets, [](const auto& inlet) {
            return !inlet->protocol_frames.empty() || !inlet->new_hosts.empty();
        });
    if (work) {
        finish_sleep();
    }
    return !work;
}

int Dataplane::wake_descriptor() const {
    return parts_->bell.descriptor();
}

void Dataplane::finish_sleep() {
    parts_->bell.wake_up();
}

PortCounters Dataplane::counters(PortId port) {
    PortCounters sum{.drops = parts_->ports[port].drops()};
    parts_->tally[index(port)].add_to(sum);
    parts_->crew.add_counters(port, sum);
    return sum;
}

std::optional<std::string> Dataplane::check_workers(Instant now) {
    return parts_->crew.check(now);
}

} // namespace meshtree::dataplane
