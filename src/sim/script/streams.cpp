#include "sim/script/streams.hpp"

#include <algorithm>

namespace meshtree::sim {

void Streams::start(HostIndex source, HostIndex destination, HostIndex listener, Duration interval) {
    if (interval < std::chrono::microseconds{1}) {
        throw std::invalid_argument{"a stream's interval is 1us or more"};
    }
    streams_[next_number_] = {{source, destination}, listener, interval, {}};
    send(next_number_++);
}

void Streams::send(std::size_t number) {
    if (const auto found = streams_.find(number); found != streams_.end() && sending_) {
        Stream& stream = found->second;
        const Frame frame = network_.traffic().send(stream.frame.source, stream.frame.destination);
        places_.emplace(frame.serial, std::pair{&stream, stream.arrivals.size()});
        stream.arrivals.push_back(0);
        network_.call_after(stream.interval, [this, number] { send(number); });
    }
}

bool Streams::on_hop(const Frame& frame, const Hop& hop) {
    if (const auto found = places_.find(frame.serial); found != places_.end() && !hop.envelope) {
        const auto [stream, place] = found->second;
        stream->arrivals[place] += hop.from == network_.host_port(stream->listener) ? 1 : 0;
    }
    return true;
}

std::string Streams::finish() {
    sending_ = false;
    network_.run_for(std::chrono::milliseconds{100} + network_.model().timers().holding);
    std::string lines;
    for (const auto& [number, stream] : streams_) {
        const HostIndex to = stream.frame.destination;
        const char* const flood = to == Frame::everyone ? " by broadcast" : " by flooding";
        lines += fmt::format(
            "{} to {}{}: {} sent, {} lost, {} repeated\n", network_.host_name(stream.frame.source),
            network_.host_name(stream.listener), to == stream.listener ? "" : flood, stream.arrivals.size(),
            std::ranges::count(stream.arrivals, 0U),
            std::ranges::count_if(stream.arrivals, [](unsigned copies) { return copies > 1; }));
    }
    places_.clear();
    streams_.clear();
    sending_ = true;
    return lines;
}

} // namespace meshtree::sim
