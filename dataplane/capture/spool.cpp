#include "capture/spool.hpp"

#include <algorithm>
#include <cstring>

#include <rte_mbuf.h>

namespace meshtree::dataplane {

Spool::Position Spool::write(Position at, pcapng::PacketHead head, pcapng::Direction direction,
                             const Frame& frame) {
    head.size = sizeof head + pcapng::padded(head.captured) + sizeof(pcapng::PacketTail);
    if (at + head.size - read_.load(std::memory_order_acquire) > capacity) {
        return at;
    }
    at = put(at, &head, sizeof head);
    const Position last = at + head.captured;
    at = put(at, frame.start.data(), std::min<std::size_t>(frame.start.size(), last - at));
    for (const rte_mbuf* part = frame.rest; part != nullptr; part = part->next) {
        at = put(at, rte_pktmbuf_mtod(part, const void*), std::min<std::size_t>(part->data_len, last - at));
    }
    constexpr std::uint32_t zeros = 0;
    at = put(last, &zeros, pcapng::padded(head.captured) - head.captured);
    const pcapng::PacketTail tail{.flags = direction, .size = head.size};
    return put(at, &tail, sizeof tail);
}

std::optional<pcapng::PacketHead> Spool::next() {
    if (taken_ == known_) {
        known_ = written_.load(std::memory_order_acquire);
    }
    if (taken_ == known_) {
        return std::nullopt;
    }
    pcapng::PacketHead head;
    get(taken_, &head, sizeof head);
    return head;
}

void Spool::take(const pcapng::PacketHead& head, std::string& file) {
    file.resize(file.size() + head.size);
    get(taken_, &file[file.size() - head.size], head.size);
    taken_ += head.size;
}

Spool::Position Spool::put(Position at, const void* bytes, std::size_t size) {
    const std::size_t first = std::min(size, capacity - at % capacity);
    std::memcpy(pages_.as<char>() + at % capacity, bytes, first);
    std::memcpy(pages_.as<char>(), static_cast<const char*>(bytes) + first, size - first);
    return at + size;
}

void Spool::get(Position at, void* bytes, std::size_t size) const {
    const std::size_t first = std::min(size, capacity - at % capacity);
    std::memcpy(bytes, pages_.as<char>() + at % capacity, first);
    std::memcpy(static_cast<char*>(bytes) + first, pages_.as<char>(), size - first);
}

} // namespace meshtree::dataplane
