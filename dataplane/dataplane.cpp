#include "dataplane.hpp"

#include <algorithm>
#include <array>
#include <random>
#include <stdexcept>

#include <fmt/core.h>
#include <rte_lcore.h>
#include <rte_mbuf.h>

#include "capture/capture.hpp"
#include "meshtree/ethernet.hpp"
#include "open_port.hpp"
#include "policy_manager.hpp"
#include "ports/device_monitor.hpp"
#include "ports/link_tracker.hpp"
#include "ports/offload/super_frame.hpp"
#include "ports/port_table.hpp"
#include "runtime/warning_queue.hpp"
#include "trace.hpp"
#include "worker/worker_pool.hpp"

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

std::vector<QueueMap::PlacedPort> placed(const PortTable& ports) {
    std::vector<QueueMap::PlacedPort> result;
    for (const PortId port : ports.all()) {
        result.push_back({ports[port], ports.node(port)});
    }
    return result;
}

bool is_protocol_frame(PuntFilter punt_filter, std::span<const std::uint8_t> frame) {
    return frame.size() >= ethernet_header_size &&
           meshtree::is_protocol_frame(punt_filter, Mac::from_bytes(frame.first<Mac::size>()),
                                       static_cast<std::uint16_t>(frame[12] << 8 | frame[13]));
}

} // namespace

struct Dataplane::Parts {
    Parts(const Eal& eal, const PipelineKind& pipeline, const Config& config,
          std::span<const int> worker_nodes)
        : kind{pipeline}, workers{static_cast<std::uint16_t>(worker_nodes.size())},
          ports{config, kind.needs.with_mtu(config.mtu), workers, worker_nodes.front(),
                [this](PortId port, LinkState link) { links.on_interrupt(port, link); }},
          forwarding{
              kind.make({config.max_hosts, config.ageing_time, secret_seed(), ports.busiest_node(),
                         rte_eal_has_hugepages() != 0 ? Pages::Kind::reserved : Pages::Kind::transparent,
                         workers, kind.needs.punt_filter,
                         [this](std::uint64_t request) { return queue_map.caught_up(request); }})},
          policy_manager{*forwarding, config.policies, secret_seed(),
                         [this](PortId port) {
                             return fmt::format("port {} ({})", port_number(port), ports[port].name());
                         }},
          view{workers, ports.busiest_node(),
               [this](const ForwardingView& latest) { return policy_manager.compile(latest); }},
          queue_map{placed(ports), worker_nodes, config.max_hosts, bell},
          worker_pool{
              {queue_map, *forwarding, view, live, config.simd.value_or(eal.simd()), config.poll, flow_seed},
              eal.worker_lcores()} {}

    /// Calls `take(rxq, most)` for one queue after another, until it has taken `limit` or finds no more.
    template <typename Take>
    std::size_t take_in_turn(std::size_t& next, std::size_t limit, Take take) const {
        const auto& rx_queues = queue_map.rx_queues;
        std::size_t count = 0;
        for (std::size_t empty_in_a_row = 0; count < limit && empty_in_a_row < rx_queues.size();) {
            const std::size_t taken = take(*rx_queues[next++ % rx_queues.size()], limit - count);
            count += taken;
            empty_in_a_row = taken == 0 ? empty_in_a_row + 1 : 0;
        }
        return count;
    }

    /// Returns whether the ring had a frame. One that is longer than `longest` is cut, and a super-frame is
    /// segmented.
    bool hand_over(FrameRing& ring, PortId port, std::uint32_t longest, const FrameHandler& handle) {
        std::array<rte_mbuf*, 1> room{};
        if (ring.pop(room).empty()) {
            return false;
        }
        const std::unique_ptr<rte_mbuf, void (*)(rte_mbuf*)> frame{room[0], rte_pktmbuf_free};
        if (is_super_frame(frame.get())) {
            for (segmenter.load(frame.get()); !segmenter.done();) {
                const auto [headers, payload] = segmenter.next();
                joined.assign(headers.begin(), headers.end());
                joined.insert(joined.end(), payload.begin(), payload.end());
                handle(port, std::span{joined}.first(std::min<std::size_t>(joined.size(), longest)));
            }
            return true;
        }
        const std::uint32_t size = std::min(frame->pkt_len, longest);
        joined.resize(std::max<std::size_t>(joined.size(), size));
        handle(port, {static_cast<const std::uint8_t*>(rte_pktmbuf_read(frame.get(), 0, size, joined.data())),
                      size});
        return true;
    }

    PipelineKind kind;
    std::uint16_t workers;
    std::uint64_t flow_seed = secret_seed();
    Doorbell bell;
    LivePorts live;
    LinkTracker links{live, bell};
    PortTable ports;
    std::unique_ptr<Forwarding> forwarding;
    PolicyManager policy_manager;
    PublishedView view;
    QueueMap queue_map;
    Stats stats;                                            ///< The control core's own.
    std::array<std::uint64_t, max_ports> protocol_frames{}; ///< That have gone by way of a worker.
    std::size_t next_for_data = 0;
    std::size_t next_for_hosts = 0;
    std::size_t next_for_remote_hosts = 0;
    std::vector<std::uint8_t> joined; ///< For a frame that is a chain.
    SuperFrameSegmenter segmenter;
    WorkerPool worker_pool;
    std::jthread device_monitor = monitor_devices(ports, [this] { view.synchronize(); });
};

Dataplane::Dataplane(const Eal& eal, const PipelineKind& pipeline, const Config& config) {
    check(config);
    parts_ = std::make_unique<Parts>(eal, pipeline, config, nodes_of(eal.worker_lcores()));
}

Dataplane::~Dataplane() = default;

PortSet Dataplane::ports() const {
    return parts_->ports.all();
}

std::size_t Dataplane::port_count() const {
    return parts_->queue_map.width();
}

std::size_t Dataplane::worker_count() const {
    return parts_->worker_pool.size();
}

Port& Dataplane::port(PortId port) {
    return parts_->ports[port];
}

ProtocolPath* Dataplane::protocol_path(PortId port) {
    const PortQueues* queues = parts_->queue_map.find(port);
    return queues != nullptr ? queues->way.load()->protocol_path() : nullptr;
}

PortHandle Dataplane::open_port(PortId port, const std::string& spelling) {
    if (index(port) >= max_ports) {
        throw std::runtime_error{fmt::format("a switch has at most {} ports; remove one first", max_ports)};
    }
    auto handle = std::make_unique<OpenPort>(parts_->ports, parts_->queue_map);
    handle->entry_ = parts_->ports.open(port, spelling);
    handle->queues_ = parts_->queue_map.map_port(port, {handle->port(), handle->entry_->node});
    return handle;
}

void Dataplane::attach_port(PortHandle handle) {
    const PortId port = handle->id();
    if (ports().contains(port)) {
        throw std::logic_error{fmt::format("there is a port {} already", port_number(port))};
    }
    parts_->links.forget(port);
    parts_->stats[index(port)].clear();
    parts_->protocol_frames[index(port)] = 0;
    parts_->ports.attach(std::move(handle->entry_));
    parts_->queue_map.attach(std::move(handle->queues_));
}

PortHandle Dataplane::detach_port(PortId port) {
    if (!ports().contains(port)) {
        throw std::logic_error{fmt::format("there is no port {}", port_number(port))};
    }
    auto handle = std::make_unique<OpenPort>(parts_->ports, parts_->queue_map);
    handle->entry_ = parts_->ports.detach(port);
    parts_->links.forget(port);
    handle->queues_ = parts_->queue_map.detach(port);
    return handle;
}

std::unique_ptr<Capture> Dataplane::capture(const CaptureSettings& settings) {
    return std::make_unique<Capture>(parts_->queue_map, settings);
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
    parts_->policy_manager.apply(changes);
}

void Dataplane::keep(const Hold& hold) {
    if (hold != parts_->queue_map.hold()) {
        parts_->queue_map.set_hold(hold);
    }
}

void Dataplane::set_policy(PortId port, const PortPolicy& policy) {
    if (parts_->policy_manager.set_policy(port, policy)) {
        publish(parts_->view.latest());
    }
}

const Rules& Dataplane::rules() const {
    return parts_->policy_manager.rules();
}

std::vector<std::string> Dataplane::take_warnings() {
    std::vector<std::string> warnings = parts_->policy_manager.take_warnings();
    std::ranges::move(take_posted_warnings(), std::back_inserter(warnings));
    return warnings;
}

std::uint64_t Dataplane::host_flaps() const {
    return parts_->policy_manager.flaps();
}

std::size_t Dataplane::receive_protocol_frames(const FrameHandler& handle) {
    std::size_t count = 0;
    for (const auto& rxq : parts_->queue_map.rx_queues) {
        // One byte too many is enough for the protocol to refuse a frame.
        constexpr std::uint32_t longest = max_protocol_frame_size + 1;
        for (unsigned taken = 0;
             taken < burst_size && parts_->hand_over(rxq->protocol_frames, rxq->id, longest, handle);
             ++taken) {
            ++parts_->protocol_frames[index(rxq->id)];
            ++count;
        }
    }
    return count;
}

std::size_t Dataplane::receive_data_frames(std::size_t limit, const FrameHandler& handle) {
    return parts_->take_in_turn(parts_->next_for_data, limit, [&](RxQueue& rxq, std::size_t /*most*/) {
        constexpr std::uint32_t any_size = std::numeric_limits<std::uint32_t>::max();
        return parts_->hand_over(rxq.data_frames, rxq.id, any_size, handle) ? 1U : 0U;
    });
}

bool Dataplane::send_frame(PortId port, std::span<const std::uint8_t> frame) {
    if (!ports().contains(port)) {
        return false;
    }
    const PortQueues& queues = *parts_->queue_map.find(port);
    PortStats& stats = parts_->stats[index(port)];
    const bool protocol = is_protocol_frame(parts_->kind.needs.punt_filter, frame);
    frame = protocol ? frame
                     : parts_->policy_manager.as_it_leaves(port, frame, queues.port.largest_known_frame());
    if (frame.empty()) {
        stats[DropReason::vlan_egress] += 1;
        return true;
    }
    if (frame.size() > queues.port.largest_frame()) {
        stats[DropReason::too_long] += 1;
        return false;
    }
    const Pool& pool = protocol ? parts_->ports.buffers().protocol_pool() : parts_->ports.pool(port);
    bool sent = false;
    if (ProtocolPath* path = protocol_path(port)) {
        sent = path->send(frame);
    } else if (rte_mbuf* mbuf = pool.make_frame(frame)) {
        sent = (protocol ? queues.protocol_frames : queues.data_frames)->push(mbuf);
        parts_->protocol_frames[index(port)] += sent && protocol ? 1 : 0;
        sent ? parts_->queue_map.worker_bells[queues.protocol_worker()].ring() : rte_pktmbuf_free(mbuf);
    }
    stats[protocol ? DropReason::protocol_tx_failed : DropReason::control_tx_failed] += sent ? 0 : 1;
    return sent;
}

std::size_t Dataplane::receive_new_hosts(std::size_t limit, const HostHandler& handle) {
    parts_->policy_manager.report_static_hosts(handle);
    const Forwarding& table = *parts_->forwarding;
    return parts_->take_in_turn(parts_->next_for_hosts, limit, [&](RxQueue& rxq, std::size_t most) {
        std::array<HostKey, burst_size> room;
        const auto keys = rxq.new_hosts.pop(std::span{room}.first(std::min(room.size(), most)));
        for (const HostKey key : keys) {
            table.prefetch_host(key);
        }
        const Location here = parts_->view.latest().port_locations[index(rxq.id)];
        for (const HostKey key : keys) {
            if (!table.is_redundant(key, here) && parts_->policy_manager.on_report(key, rxq.id)) {
                handle(key, rxq.id);
            }
        }
        return keys.size();
    });
}

std::size_t Dataplane::receive_remote_hosts(std::size_t limit, const RemoteHostHandler& handle) {
    const Forwarding& table = *parts_->forwarding;
    return parts_->take_in_turn(parts_->next_for_remote_hosts, limit, [&](RxQueue& rxq, std::size_t most) {
        if (rxq.remote_hosts.empty()) {
            return std::size_t{0};
        }
        std::array<HostChange, burst_size> room;
        const auto hosts = rxq.remote_hosts.pop(std::span{room}.first(std::min(room.size(), most)));
        for (const HostChange& host : hosts) {
            table.prefetch_host(host.key);
        }
        for (const auto& [key, location] : hosts) {
            if (!table.is_redundant(key, location)) {
                handle(key, location);
            }
        }
        return hosts.size();
    });
}

Instant Dataplane::age_hosts(Instant now, const HostHandler& handle_idle) {
    parts_->view.reclaim();
    parts_->queue_map.reclaim();
    return parts_->policy_manager.age_hosts(now, handle_idle);
}

std::optional<std::size_t> Dataplane::list_hosts(std::size_t cursor, std::vector<HostRecord>& hosts) const {
    return parts_->forwarding->list_hosts(cursor, hosts);
}

Location Dataplane::find_host(HostKey host) const {
    return parts_->forwarding->find_host(host);
}

std::optional<HostMove> Dataplane::last_move(HostKey host) const {
    return parts_->policy_manager.moves().last_move(host);
}

TraceResult Dataplane::trace(const Arrival& arrival) const {
    return dataplane::trace({*parts_->forwarding, parts_->kind.needs.punt_filter,
                             static_cast<const CompiledView&>(parts_->view.latest()), parts_->live.get(),
                             parts_->flow_seed, parts_->ports.buffers().protocol_pool()},
                            arrival);
}

std::size_t Dataplane::host_count() const {
    return parts_->forwarding->host_count();
}

std::size_t Dataplane::host_table_bytes() const {
    return parts_->forwarding->host_table_bytes();
}

const Forwarding& Dataplane::forwarding() const {
    return *parts_->forwarding;
}

bool Dataplane::prepare_to_sleep() {
    parts_->bell.announce_sleep();
    const bool work =
        parts_->links.pending() || std::ranges::any_of(parts_->queue_map.rx_queues, &RxQueue::has_punts);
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
    PortCounters sum{.link_losses = parts_->links.losses(port),
                     .reconnections = parts_->ports[port].reconnections(),
                     .drops = parts_->ports[port].drops()};
    parts_->stats[index(port)].add_to(sum);
    parts_->worker_pool.add_counters(port, sum);
    return sum;
}

std::uint64_t Dataplane::frames_arrived(PortId port) {
    PortCounters sum = counters(port);
    std::uint64_t frames = sum.rx_frames + sum.held_frames;
    for (const char* reason : {"rx_queue_full", "no_buffer", "rx_ring_full", "rx_no_buffer"}) {
        frames += sum.drops[reason];
    }
    return frames;
}

std::int64_t Dataplane::data_frames(PortId port) const {
    return static_cast<std::int64_t>(parts_->worker_pool.frames(port) - parts_->protocol_frames[index(port)]);
}

BufferCounts Dataplane::buffers() const {
    return parts_->ports.buffers().counts();
}

std::optional<std::string> Dataplane::check_workers(Instant now) {
    return parts_->worker_pool.check(now);
}

} // namespace meshtree::dataplane
