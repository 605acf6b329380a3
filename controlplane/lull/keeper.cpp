#include "lull/keeper.hpp"

#include <fmt/core.h>

namespace meshtree::lull {
namespace {

using namespace std::chrono_literals;

// Whatever the neighbours call for, lulls take a tenth of the time, and a second at a stretch.
constexpr int spacing = 10;
constexpr Duration allowance = spacing * 2 * Lull::longest;
// Even the shortest counts as this long, so that no call is forgotten while it may still be going round.
constexpr Duration least_charged = 50ms;
constexpr std::size_t calls_remembered = 2 * allowance / (spacing * least_charged);

} // namespace

bool Keeper::call(Instant now, Duration length, bool leaving, Effects& effects) {
    return keep(now, {next_number_++, length, leaving ? address_ : Mac{}}, effects);
}

bool Keeper::hear(Instant now, PortId port, ByteView frame, Effects& effects) {
    const std::optional<Call> call = decode(frame);
    if (!call) {
        return false;
    }
    if (!protocol_.neighbours().contains(port)) {
        ++refused_;
    } else if (std::ranges::find(recent_, call->number) != recent_.end() || keep(now, *call, effects)) {
        partners_.add(port);
    }
    return true;
}

Instant Keeper::advance(Instant now) {
    if (now >= move_at_) {
        move_at_ = never;
        protocol_.on_lull(now, partners_, leaving_);
    }
    if (now >= rest_at_) {
        rest_at_ = never;
        protocol_.on_lull(now, {}, {});
    }
    return std::min(move_at_, rest_at_);
}

bool Keeper::keep(Instant now, Call call, Effects& effects) {
    call.length = std::min(call.length, Lull::longest);
    if (!allowance_.take(now, spacing * std::max(call.length, least_charged), allowance)) {
        ++refused_;
        return false;
    }
    ++kept_;
    if (recent_.size() == calls_remembered) {
        recent_.erase(recent_.begin());
    }
    recent_.push_back(call.number);

    const PortSet neighbours = protocol_.neighbours();
    // If frames are still waiting, this lull began when the first of those came.
    const Duration since_end = std::max(now - lull_.ends, Duration{});
    partners_ = now < lull_.ends ? partners_ : PortSet{};
    lull_ = {.ports = protocol_.view().host_ports - neighbours,
             .unicast_waits = protocol_.unicast_keeps_to_tree(),
             .began = now < lull_.caught_up() ? lull_.began + 2 * since_end : now,
             .ends = std::max(lull_.ends, now + call.length)};
    leaving_ = call.leaving;
    move_at_ = std::min(move_at_, now + Lull::lead_of(call.length));
    rest_at_ = lull_.ends;
    protocol_.on_lull_called(lull_.ends);
    // Back to the caller too, which so learns who takes part.
    for (const PortId port : neighbours) {
        effects.frames.push_back({port, encode(address_, call)});
    }
    effects.notices.push_back(
        {Notice::Level::info, fmt::format("a lull of {} ms, for a planned change", call.length / 1ms)});
    return true;
}

} // namespace meshtree::lull
