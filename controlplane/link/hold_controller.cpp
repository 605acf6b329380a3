#include "link/hold_controller.hpp"

#include <utility>

#include <fmt/core.h>

namespace meshtree::link {
namespace {

using namespace std::chrono_literals;

// Whatever the neighbours ask for, long holds take a tenth of the time, and a second at a stretch.
// Brief ones take as much of the time again, and a tenth of a second at a stretch.
constexpr int spacing = 10;
constexpr Duration allowance = spacing * 2 * Hold::longest;
// Even the shortest counts as this long, so that no request is forgotten while it may still be going round.
constexpr Duration least_charged = 50ms;
constexpr Duration brief_allowance = spacing * 100ms;
constexpr std::size_t requests_remembered =
    2 * (allowance / (spacing * least_charged) + brief_allowance / (spacing * Hold::brief));

} // namespace

bool HoldController::request(Instant now, Duration length, bool leaving, Effects& effects) {
    return begin(now, {next_number_++, length, leaving ? address_ : Mac{}}, effects);
}

bool HoldController::on_frame(Instant now, PortId port, ByteView frame, Effects& effects) {
    const std::optional<HoldRequest> request = decode(frame);
    if (!request) {
        return false;
    }
    if (!protocol_.neighbours().contains(port)) {
        ++refused_;
    } else if (std::ranges::find(recent_, request->number) != recent_.end() ||
               begin(now, *request, effects)) {
        partners_.add(port);
    }
    return true;
}

void HoldController::advance(Instant now) {
    if (now >= move_at_) {
        move_at_ = never;
        protocol_.on_hold(now, partners_, leaving_);
    }
    if (now >= rest_at_) {
        rest_at_ = never;
        protocol_.on_hold(now, {}, {});
    }
}

Instant HoldController::follow(Instant now, Effects& effects) {
    // Time for the prolongation to reach every switch before the hold ends there.
    constexpr Duration margin = Hold::brief_tail * 2 / 3;
    const PortSet tree_ports = protocol_.view().tree_ports;
    const bool moved = std::exchange(tree_ports_, tree_ports) != tree_ports;
    if (effects.wants_hold) {
        request(now, Hold::brief, false, effects);
    } else if (moved && now < hold_.ends && hold_.ends - now < margin) {
        request(now, Hold::brief_tail, false, effects);
    }
    return std::min(move_at_, rest_at_);
}

bool HoldController::begin(Instant now, HoldRequest request, Effects& effects) {
    request.length = std::min(request.length, Hold::longest);
    const bool brief = request.length <= Hold::brief && request.leaving == Mac{};
    if (brief ? !brief_allowance_.take(now, spacing * Hold::brief, brief_allowance)
              : !allowance_.take(now, spacing * std::max(request.length, least_charged), allowance)) {
        ++refused_;
        return false;
    }
    ++started_;
    if (recent_.size() == requests_remembered) {
        recent_.erase(recent_.begin());
    }
    recent_.push_back(request.number);

    const PortSet neighbours = protocol_.neighbours();
    // If frames are still waiting, this hold began when the first of those came.
    const Duration since_end = std::max(now - hold_.ends, Duration{});
    partners_ = now < hold_.ends ? partners_ : PortSet{};
    hold_ = {.ports = protocol_.view().host_ports - neighbours,
             .unicast_waits = protocol_.unicast_keeps_to_tree(),
             .began = now < hold_.caught_up() ? hold_.began + 2 * since_end : now,
             .ends = std::max(hold_.ends, now + request.length)};
    if (!brief || rest_at_ == never) {
        leaving_ = request.leaving;
        move_at_ = std::min(move_at_, now + Hold::lead_of(request.length));
    }
    rest_at_ = hold_.ends;
    protocol_.on_hold_requested(now, hold_.ends);
    // Back to the sender too, which so learns who takes part.
    for (const PortId port : neighbours) {
        effects.frames.push_back({port, encode(address_, request)});
    }
    effects.notices.push_back(
        {brief ? Notice::Level::debug : Notice::Level::info,
         fmt::format("a hold of {:g} ms, for a planned change", request.length / 1.0ms)});
    return true;
}

} // namespace meshtree::link
