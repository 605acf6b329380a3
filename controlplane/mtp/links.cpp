#include "mtp/links.hpp"

namespace meshtree::mtp {
namespace {

// Nothing waits for the tree's acknowledgements, so they keep out of the way of a failover.
constexpr Duration tree_patience = std::chrono::milliseconds{1};
// A part-filled segment waits for the last one's acknowledgement, so this also sets the size of batches.
constexpr Duration table_patience = std::chrono::microseconds{250};

} // namespace

void Links::reset_channels(PortId port) {
    channels_.resize(std::max(channels_.size(), index(port) + std::size_t{1}));
    channels_[index(port)] = {Channel{tree_patience}, Channel{table_patience}, Channel{table_patience}};
}

void Links::report_missed(PortId port) {
    for (Channel& stream : channels_[index(port)]) {
        stream.report_missed();
    }
}

void Links::retransmit(Instant now, PortId port) {
    for (Channel& stream : channels_[index(port)]) {
        stream.retransmit(now);
    }
}

void Links::send_hellos(Instant now, Stamp clock, Effects& effects) {
    for (const PortId port : all()) {
        if (auto hello = (*this)[port].take_hello(now)) {
            hello->clock = clock;
            effects.frames.push_back({port, encode((*this)[port].config().mac, *hello)});
            ++counters().hellos_sent;
        }
    }
}

void Links::send_segments(Instant now, PortId port, Stream stream, Effects& effects) {
    const Adjacency& adjacency = (*this)[port];
    const auto emit = [&](std::uint32_t sequence, std::uint32_t acknowledged, ByteView messages) {
        const SegmentHeader header{adjacency.session(), adjacency.neighbour()->session, stream, sequence,
                                   acknowledged};
        effects.frames.push_back({port, encode(adjacency.config().mac, header, messages)});
        ++counters().segments_sent;
    };
    counters().retransmissions += channel(port, stream).transmit(now, emit);
}

Instant Links::channels_deadline() const {
    Instant next = never;
    for (const auto& streams : channels_) {
        for (const Channel& stream : streams) {
            next = std::min(next, stream.deadline());
        }
    }
    return next;
}

} // namespace meshtree::mtp
