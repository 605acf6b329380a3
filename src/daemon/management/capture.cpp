#include "daemon/management/capture.hpp"

#include <stdexcept>

#include <fmt/core.h>

#include "capture/capture.hpp"
#include "common/version.hpp"
#include "dataplane.hpp"

namespace meshtree::daemon {
namespace {

using namespace std::chrono_literals;
using dataplane::CaptureSettings;
using dataplane::pcapng::Timestamp;

/// Workers wake nobody for a capture.
constexpr Duration capture_poll_interval = 5ms;
/// A control core that works for more than a tenth of its time loses its real-time priority.
constexpr Duration between_slices = 1ms;
constexpr std::uint64_t longest_ms = std::chrono::years{100} / 1ms;

/// A name comes before a number, as an interface may be called "2".
PortId port_called(dataplane::Dataplane& dataplane, const std::string& name) {
    std::optional<PortId> numbered;
    for (const PortId port : dataplane.ports()) {
        if (dataplane.port(port).name() == name) {
            return port;
        }
        numbered = name == std::to_string(port_number(port)) ? port : numbered;
    }
    if (!numbered) {
        throw std::invalid_argument{
            fmt::format("this switch has no port '{}'; 'meshtree show ports' lists names and numbers", name)};
    }
    return *numbered;
}

CaptureSettings settings_in(const Request& request, dataplane::Dataplane& dataplane) {
    const std::string direction = request.text("direction").value_or("both");
    if (direction != "in" && direction != "out" && direction != "both") {
        throw std::invalid_argument{
            fmt::format("there is no direction '{}'; use in, out or both", direction)};
    }
    CaptureSettings settings{.ports = request.ports.empty() ? dataplane.ports() : PortSet{},
                             .in = direction != "out",
                             .out = direction != "in"};
    for (const std::string& name : request.ports) {
        settings.ports.add(port_called(dataplane, name));
    }
    if (const auto bytes = request.number("snap_length", CaptureSettings::whole_frames); bytes > 0) {
        settings.snap_length = static_cast<std::uint32_t>(*bytes);
    }
    if (const auto milliseconds = request.number("duration_ms", longest_ms); milliseconds > 0) {
        settings.until = Timestamp::from_now(std::chrono::milliseconds{*milliseconds});
    }
    if (const auto program = request.text("filter")) {
        settings.filter = dataplane::Filter{*program};
    }
    return settings;
}

struct Stream {
    Next operator()(std::string& file) {
        if (!capture->has_begun()) {
            return Next::not_yet();
        }
        if (!std::exchange(described, true)) {
            capture->describe(file, fmt::format("meshtreed {}", version()));
            return true;
        }
        if (Timestamp::now() > until) {
            capture->stop();
        }
        const bool stopped = capture->has_stopped(); // Before the read, which is then of all that is left.
        const std::uint64_t frames = capture->read(file, wanted);
        wanted -= frames;
        const bool done = wanted == 0 || (stopped && frames == 0);
        capture->report(file, done);
        if (done) {
            capture.reset();
            return false;
        }
        return Next::not_yet(capture->has_more() ? between_slices : capture_poll_interval);
    }

    std::shared_ptr<dataplane::Capture> capture;
    Timestamp until;
    std::uint64_t wanted;
    bool described = false;
};

} // namespace

Response capture(const Request& request, dataplane::Dataplane& dataplane) {
    const std::uint64_t count = request.number("count").value_or(0);
    const CaptureSettings settings = settings_in(request, dataplane);
    return Response::stream(
        Stream{dataplane.capture(settings), settings.until, count > 0 ? count : UINT64_MAX});
}

} // namespace meshtree::daemon
