// A capture of some ports, from its construction, as a pcapng file that is read a slice at a time. It is the
// control core's, and never waits: its taps and spools outlive it until the workers have let go of them.
#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "capture/tap.hpp"

namespace meshtree::dataplane {

class Capture {
public:
    /// Throws if one of the ports is being captured already. They must all be there.
    Capture(QueueMap& queue_map, CaptureSettings settings);
    Capture(const Capture&) = delete;
    Capture& operator=(const Capture&) = delete;
    ~Capture();

    /// Whether every worker has its taps.
    bool has_begun() const { return queue_map_.adopted_by_all(begun_at_); }
    /// Appends the blocks that a file begins with.
    void describe(std::string& file, std::string_view application) const;
    /// Appends a slice of the frames that wait, the oldest first and `most` at most, and returns how many.
    std::uint64_t read(std::string& file, std::uint64_t most);
    bool has_more() const;
    /// Appends the statistics of each port that has lost frames since the last call, or of all.
    void report(std::string& file, bool all);

    /// Takes the taps away. A worker may add a few more frames until has_stopped().
    void stop();
    /// Also true once all its ports have been removed.
    bool has_stopped();

private:
    struct Source {
        PortId id;
        std::uint64_t serial;
        std::string name;
        std::uint64_t reported_lost = 0;
    };

    /// What workers use.
    struct Shared {
        CaptureSettings settings;
        Spools spools{};
        std::deque<Tap> taps{}; ///< By source.
    };

    bool is_there(const Source& source) const;

    QueueMap& queue_map_;
    std::vector<Source> sources_;
    std::shared_ptr<Shared> shared_;
    QueueMap::Generation begun_at_ = 0;
    std::optional<QueueMap::Generation> stopped_at_;
};

} // namespace meshtree::dataplane
