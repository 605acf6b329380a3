// The control core's handle on the data plane: ports, workers and the two tables. No call here waits for a
// worker, and each does a bounded amount of work, so the protocol's timers are never held up.
//
// Everything is for the one thread that made the Eal, unless it says otherwise.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "api/config.hpp"
#include "api/counters.hpp"
#include "eal.hpp"
#include "features/move_log.hpp"
#include "meshtree/hold.hpp"
#include "meshtree/time.hpp"
#include "meshtree/view.hpp"
#include "ports/live_ports.hpp"
#include "ports/port.hpp"
#include "runtime/pool.hpp"

namespace meshtree::dataplane {

class Forwarding;
struct PipelineKind;

struct Arrival;
struct TraceResult;
class Capture;
struct CaptureSettings;
class OpenPort;
struct Rules;

using PortHandle = std::unique_ptr<OpenPort>;

class Dataplane {
public:
    using FrameHandler = std::function<void(PortId, std::span<const std::uint8_t>)>;
    using HostHandler = std::function<void(HostKey, PortId)>;
    using RemoteHostHandler = std::function<void(HostKey, Location)>;
    using LinkHandler = std::function<void(PortId, LinkState, Instant known_since)>;

    /// Opens the ports and starts the workers, with every port down and blocked. Throws one clear line.
    Dataplane(const Eal& eal, const PipelineKind& pipeline, const Config& config);
    /// Stops the workers and closes the ports.
    ~Dataplane();

    PortSet ports() const;
    /// One more than the highest index that a port has ever had.
    std::size_t port_count() const;
    std::size_t worker_count() const;
    /// At a vacant number it has no name and no link, and takes no frame.
    Port& port(PortId port);
    /// The port's own, or what stands before that while it is captured.
    ProtocolPath* protocol_path(PortId port);

    /// For a side thread, as it is slow. The number may still be another port's. Throws one clear line.
    PortHandle open_port(PortId port, const std::string& spelling);
    /// Its number must be vacant. It starts down, with its counters at zero.
    void attach_port(PortHandle handle);
    /// The port must be there. It is out of use at once, and the caller tells the protocol.
    PortHandle detach_port(PortId port);
    /// It must end before this object does. Throws if one of the ports is being captured.
    std::unique_ptr<Capture> capture(const CaptureSettings& settings);

    /// Workers send only on these ports.
    const LivePorts& live_ports() const;
    /// Reports each DPDK port whose link differs from the last report, or from "down" at first, and each
    /// kernel interface that a failed send has shown to be down. Returns when to call again, as some drivers
    /// have no link interrupt. Cheap enough to call on every turn.
    Instant poll_links(Instant now, const LinkHandler& handle);
    /// What the caller has learned of a kernel interface. One that is down is out of use at once.
    void note_link(PortId port, bool up);
    /// Puts the ports that have come up to use. Call it once the published view knows of every link report.
    void admit_ports();

    /// Every burst received from now on is forwarded by this view.
    void publish(const ForwardingView& view);
    void apply(std::span<const HostChange> changes);
    /// Workers keep to it from their next round, and end it themselves. Repeats cost nothing.
    void keep(const Hold& hold);

    /// Every burst received from now on is held to it. The hosts that the port has already are left to age.
    void set_policy(PortId port, const PortPolicy& policy);
    /// Every port's policy. Valid until the next set_policy().
    const Rules& rules() const;
    /// Lines for the log, of flapping hosts, inactive policies, devices that come and go, and DPDK's errors.
    std::vector<std::string> take_warnings();
    std::uint64_t host_flaps() const;

    /// Hands over the protocol frames that workers have received, a bounded number from each port, and
    /// returns how many. Those that come by a port's own protocol_path() are the caller's to read.
    std::size_t receive_protocol_frames(const FrameHandler& handle);
    /// Hands over at most `limit` of the data frames that the pipeline has left to the control core, taking
    /// from the ports in turn, and returns how many.
    std::size_t receive_data_frames(std::size_t limit, const FrameHandler& handle);
    /// Any frame that the port takes: by its protocol_path(), or else by a worker, which sends protocol
    /// frames ahead of all data. A failure is counted.
    bool send_frame(PortId port, std::span<const std::uint8_t> frame);
    /// Hands over at most `limit` hosts that were seen where the table does not have them, taking from the
    /// ports in turn, and returns how many reports it took.
    std::size_t receive_new_hosts(std::size_t limit, const HostHandler& handle);
    /// The same for hosts behind other switches, where the pipeline learns those.
    std::size_t receive_remote_hosts(std::size_t limit, const RemoteHostHandler& handle);

    /// Ages a slice of the table if one is due, reports the hosts in it that have been silent for the
    /// ageing time, and returns when to call again. The port means nothing if the host is remote.
    Instant age_hosts(Instant now, const HostHandler& handle_idle);
    /// Appends a slice of the table. Start at 0, and go on with the cursor returned until there is none. A
    /// host that is there throughout is listed once.
    std::optional<std::size_t> list_hosts(std::size_t cursor, std::vector<HostRecord>& hosts) const;
    Location find_host(HostKey host) const;
    std::optional<HostMove> last_move(HostKey host) const;
    /// What would become of a frame. Nothing is sent or learned.
    TraceResult trace(const Arrival& arrival) const;
    std::size_t host_count() const;
    std::size_t host_table_bytes() const;
    /// What the PipelineKind made, for a protocol that consults its tables.
    const Forwarding& forwarding() const;

    /// To sleep: if prepare_to_sleep() is true, wait for wake_descriptor() to be readable, among whatever
    /// else; then call finish_sleep(). It is false when frames, hosts or link events are waiting.
    bool prepare_to_sleep();
    int wake_descriptor() const;
    void finish_sleep();

    PortCounters counters(PortId port);
    /// Every frame that has reached the port, even one that its queue had no room for.
    std::uint64_t frames_arrived(PortId port);
    /// Received and sent, but for the protocol's. It is cheap, and wavers while one of those is in a ring.
    std::int64_t data_frames(PortId port) const;
    BufferCounts buffers() const;
    /// Says which worker has made no progress for a second though it is awake, if any. Call it now and
    /// then. Throws if a worker has died.
    std::optional<std::string> check_workers(Instant now);

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

} // namespace meshtree::dataplane
