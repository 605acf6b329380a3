#include "capture/capture.hpp"

#include <algorithm>
#include <stdexcept>

#include <fmt/core.h>

namespace meshtree::dataplane {

Capture::Capture(QueueMap& queue_map, CaptureSettings settings)
    : queue_map_{queue_map}, shared_{std::make_shared<Shared>(Shared{std::move(settings)})} {
    std::generate_n(std::back_inserter(shared_->spools), queue_map.worker_bells.size() + 1,
                    std::make_shared<Spool>);
    for (const PortId id : shared_->settings.ports) {
        const PortQueues& port = *queue_map.find(id);
        if (port.way != &port.port) {
            throw std::runtime_error{
                fmt::format("port {} ({}) is being captured already; end that capture, or name other ports",
                            port_number(id), port.port.name())};
        }
        shared_->taps.emplace_back(port, shared_->settings, shared_->spools, sources_.size());
        sources_.push_back({id, port.serial, port.port.name()});
    }
    for (std::size_t i = 0; i < sources_.size(); ++i) {
        queue_map.divert(sources_[i].id, &shared_->taps[i]);
    }
    begun_at_ = queue_map.generation();
}

Capture::~Capture() {
    stop();
    // One by one, as each takes a while to unmap.
    Spools spools = shared_->spools;
    queue_map_.retire(std::move(shared_));
    for (auto& spool : spools) {
        queue_map_.retire(std::move(spool));
    }
}

void Capture::describe(std::string& file, std::string_view application) const {
    pcapng::add_section(file, application);
    for (const Source& source : sources_) {
        pcapng::add_interface(file, source.name, fmt::format("port {}", port_number(source.id)),
                              shared_->settings.snap_length);
    }
}

std::uint64_t Capture::read(std::string& file, std::uint64_t most) {
    constexpr std::size_t slice_bytes = std::size_t{32} << 10;
    std::uint64_t frames = 0;
    file.reserve(file.size() + slice_bytes + 2048);
    for (const std::size_t full = file.size() + slice_bytes; frames < most && file.size() < full; ++frames) {
        Spool* oldest = nullptr;
        pcapng::PacketHead head;
        for (const auto& spool : shared_->spools) {
            if (const auto next = spool->next(); next && (oldest == nullptr || next->time < head.time)) {
                oldest = spool.get();
                head = *next;
            }
        }
        if (oldest == nullptr) {
            break;
        }
        oldest->take(head, file);
    }
    std::ranges::for_each(shared_->spools, &Spool::release);
    return frames;
}

bool Capture::has_more() const {
    return std::ranges::any_of(shared_->spools, [](const auto& spool) { return spool->next().has_value(); });
}

void Capture::report(std::string& file, bool all) {
    for (std::uint32_t i = 0; i < sources_.size(); ++i) {
        const std::uint64_t lost = shared_->taps[i].lost();
        if (std::exchange(sources_[i].reported_lost, lost) != lost || all) {
            pcapng::add_statistics(file, i, lost);
        }
    }
}

void Capture::stop() {
    if (stopped_at_) {
        return;
    }
    for (const Source& source : sources_) {
        if (is_there(source)) {
            queue_map_.divert(source.id, nullptr);
        }
    }
    stopped_at_ = queue_map_.generation();
}

bool Capture::has_stopped() {
    if (std::ranges::none_of(sources_, [this](const Source& source) { return is_there(source); })) {
        stop();
    }
    return stopped_at_ && queue_map_.adopted_by_all(*stopped_at_);
}

bool Capture::is_there(const Source& source) const {
    const PortQueues* port = queue_map_.find(source.id);
    return port != nullptr && port->serial == source.serial;
}

} // namespace meshtree::dataplane
