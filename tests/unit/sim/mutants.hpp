// Protocols that are wrong in one way each. A mutant is derived from the real bridge, so the checker treats
// it as one, with every excuse on.
#pragma once

#include <utility>

#include "base/bytes.hpp"
#include "sim/engine/parameters.hpp"

namespace meshtree::sim {

template <typename Bridge>
struct Mutation {
    /// Changes a frame that the bridge receives. One that it empties is ignored. `sent` is the last frame
    /// that `remembers` chose among those that the port sent.
    std::function<void(Bytes& frame, ByteView sent)> hears{};
    bool (*remembers)(ByteView frame) = nullptr;
    /// Changes what the bridge is about to publish. `previous` is what it had before this turn.
    std::function<void(const Bridge& bridge, ForwardingView& view, const ForwardingView& previous,
                       Effects& effects)>
        publishes{};
};

template <typename Bridge>
class Mutant final : public Bridge {
public:
    Mutant(const BridgeConfig& config, Mutation<Bridge> mutation)
        : Bridge{config}, mutation_{std::move(mutation)}, sent_(config.ports.size()) {}

    void on_frame(Instant now, PortId port, ByteView frame) override {
        Bytes heard{frame.begin(), frame.end()};
        if (mutation_.hears) {
            mutation_.hears(heard, sent_[index(port)]);
        }
        if (!heard.empty()) {
            Bridge::on_frame(now, port, heard);
        }
    }

    Instant advance(Instant now, Effects& effects) override {
        const Instant deadline = Bridge::advance(now, effects);
        for (const OutgoingFrame& frame : effects.frames) {
            if (mutation_.remembers != nullptr && mutation_.remembers(frame.bytes)) {
                sent_[index(frame.port)] = frame.bytes;
            }
        }
        ForwardingView next = Bridge::view();
        if (mutation_.publishes) {
            mutation_.publishes(*this, next, previous_, effects);
        }
        previous_ = Bridge::view();
        effects.view_changed = next != published_;
        effects.routes.clear();
        for (std::size_t i = 0; i < next.routes.size(); ++i) {
            if (const auto location = static_cast<Location>(i);
                next.route(location) != published_.route(location)) {
                effects.routes.push_back(location);
            }
        }
        published_ = std::move(next);
        return deadline;
    }

    const ForwardingView& view() const override { return published_; }

private:
    Mutation<Bridge> mutation_;
    std::vector<Bytes> sent_; // By port.
    ForwardingView previous_;
    ForwardingView published_;
};

template <typename Bridge>
ProtocolModel mutate(const std::string& protocol, const Mutation<Bridge>& mutation) {
    ProtocolModel model = find_protocol(protocol);
    model.make = [mutation](const BridgeConfig& config) {
        return std::make_unique<Mutant<Bridge>>(config, mutation);
    };
    return model;
}

} // namespace meshtree::sim
