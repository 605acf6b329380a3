#include "sim/outage.hpp"

#include <algorithm>

namespace meshtree::sim {
namespace {

using namespace std::chrono_literals;

class Probes final : Observer {
public:
    Probes(Network& network, std::span<const Conversation> conversations) : network_{network} {
        for (const auto& [a, b] : conversations) {
            streams_.push_back({.frame = {a, b}});
            streams_.push_back({.frame = {b, a}});
        }
        network.watch(*this);
    }
    Probes(const Probes&) = delete;
    Probes& operator=(const Probes&) = delete;
    ~Probes() override { network_.unwatch(*this); }

    /// The shortest time between rounds in which none queues behind the last.
    Duration interval() const {
        const Parameters& parameters = network_.parameters();
        std::uint32_t slowest = parameters.megabits;
        for (const topology::Link& link : network_.topology().links) {
            slowest = link.megabits != 0 ? std::min(slowest, link.megabits) : slowest;
        }
        const Duration each = std::max(Duration{std::uint64_t{parameters.frame_size} * 8000 / slowest},
                                       Duration{1s} / parameters.data_rate);
        return each * std::ssize(streams_) * 5 / 4;
    }

    void send_round() {
        for (Stream& stream : streams_) {
            const Frame frame = network_.send(stream.frame.source, stream.frame.destination);
            places_.emplace(frame.serial, std::pair{&stream, stream.probes.size()});
            stream.probes.push_back({network_.now()});
        }
    }

    /// Takes the latest round's delays for those of a sound network, and starts afresh.
    void calibrate() {
        for (Stream& stream : streams_) {
            const Probe last = stream.probes.back();
            stream.delay = last.arrived == never ? Duration{} : last.arrived - last.sent;
            stream.probes.clear();
        }
        places_.clear();
    }

    /// When the first frame after the last lost one set out, or would have to arrive as it did. Only those
    /// sent by `until` count. `never` if the last of them is lost.
    Instant recovery(Instant until) const {
        Instant latest{};
        for (const Stream& stream : streams_) {
            Instant recovered = never;
            for (const Probe& probe : stream.probes) {
                if (probe.sent <= until) {
                    recovered =
                        probe.arrived == never ? never : std::min(recovered, probe.arrived - stream.delay);
                }
            }
            latest = std::max(latest, recovered);
        }
        return latest;
    }

private:
    struct Probe {
        Instant sent;
        Instant arrived = never;
    };
    struct Stream {
        Frame frame;
        Duration delay{};
        std::vector<Probe> probes;
    };

    bool on_hop(const Frame& frame, const Hop& hop) override {
        const auto found = network_.port(hop.from).peer ? places_.end() : places_.find(frame.serial);
        if (found != places_.end() && hop.from == network_.host_port(frame.destination) && !hop.envelope) {
            Instant& arrived = found->second.first->probes[found->second.second].arrived;
            arrived = std::min(arrived, network_.now());
        }
        return true;
    }

    Network& network_;
    std::vector<Stream> streams_;
    std::unordered_map<std::size_t, std::pair<Stream*, std::size_t>> places_; // By serial.
};

} // namespace

std::optional<Duration> measure_outage(Network& network, std::span<const Conversation> conversations,
                                       const std::function<void()>& fail) {
    const Pace pace = network.model().pace();
    const Duration in_flight =
        10ms + pace.holding + network.parameters().delay * std::ssize(network.topology().switches);
    Probes probes{network, conversations};
    for (int round = 0; round < 2; ++round) {
        probes.send_round();
        network.run_for(in_flight);
    }
    probes.calibrate();

    fail();
    const Instant start = network.now();
    const Duration interval = probes.interval();
    // The rounds thin out, so that an outage of any length is known to 2%. They go on until it is long past.
    for (Duration watch = std::max<Duration>(2 * pace.rest, 1s); watch <= pace.patience; watch *= 2) {
        while (network.now() < start + watch + in_flight) {
            probes.send_round();
            network.run_for(std::max(interval, (network.now() - start) / 50));
        }
        if (const Instant recovery = probes.recovery(start + watch); recovery <= start + watch / 2) {
            return std::max(recovery, start) - start;
        }
    }
    return std::nullopt;
}

} // namespace meshtree::sim
