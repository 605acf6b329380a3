// These frames have another EtherType than the probe's, so that they stay out of its rings.
#include "failover/load.hpp"

#include <algorithm>

#include <nlohmann/json.hpp>

#include "lab/survey.hpp"

namespace meshtree::failover {
namespace {

using namespace std::chrono_literals;

constexpr std::uint16_t ethertype_load = 0x9000; ///< Ethernet's loopback test, on which nothing acts.

bool all_know(const lab::Lab& lab, std::size_t count) {
    for (std::size_t node = 0; node < lab.layout().switch_count(); ++node) {
        const nlohmann::json bridge = lab::ask_switch(lab, node, "bridge");
        if (bridge.is_null() || bridge.at("hosts") < count || bridge.at("settled") != true) {
            return false;
        }
    }
    return true;
}

void announce(const Sender& sender, Mac to, Mac first, std::size_t count) {
    constexpr std::size_t burst = 256;
    std::vector<Frame> frames;
    for (std::size_t host = 0; host < count; ++host) {
        frames.push_back(make_frame(to, Mac{first.number() + host}, ethertype_load));
        if (frames.size() == burst || host + 1 == count) {
            sender.send(std::exchange(frames, {}));
            std::this_thread::sleep_for(1ms);
        }
    }
}

} // namespace

void teach_hosts(const lab::Lab& lab, std::size_t count) {
    const std::size_t places = lab.layout().hosts.size();
    const std::size_t share = (count + places - 1) / places;
    // Where a switch announces its hosts, their frames need go no farther. Where paths are kept on demand,
    // only those in use count, which here end where they begin. Otherwise switches learn from broadcasts.
    const protocols::Traits& traits = lab::kind_of(lab.layout().plan.protocol).traits;
    const bool floods = !traits.announces_hosts && !traits.paths_on_demand;
    const std::size_t wanted = traits.paths_on_demand ? share : count;
    for (const auto too_late = after(60s); !all_know(lab, wanted); std::this_thread::sleep_for(200ms)) {
        if (too_late()) {
            throw std::runtime_error{fmt::format(
                "the switches have not learned {} hosts in a minute; lower --learned-hosts", count)};
        }
        for (std::size_t place = 0; place < places; ++place) {
            lab.enter(lab.layout().switch_count() + place);
            const Mac first{0x06'00'00'00'00'00 + (place << 24)};
            announce(Sender{lab::Host::interface}, floods ? broadcast_mac : first, first, share);
        }
    }
}

void saturate(const std::array<Probe::Side, 2>& sides, Duration time) {
    std::vector<std::jthread> threads;
    for (unsigned thread = 0; thread < std::max(std::thread::hardware_concurrency(), 2U); ++thread) {
        const Probe::Side& from = sides.at(thread % 2);
        std::vector frames(64, make_frame(sides.at(1 - thread % 2).mac, from.mac, ethertype_load));
        std::fill_n(frames.begin(), frames.size() / 16, make_frame(broadcast_mac, from.mac, ethertype_load));
        threads.emplace_back([&from, frames](const std::stop_token& stop) {
            while (!stop.stop_requested()) {
                from.tap.send(frames);
            }
        });
    }
    let_pass(time);
}

void let_pass(Duration time) {
    for (const auto over = after(time); !over();) {
        std::this_thread::sleep_for(20ms);
    }
}

} // namespace meshtree::failover
