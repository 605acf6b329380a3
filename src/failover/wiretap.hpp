// Our numbered frames as they pass along a lab's cables, which is the same for any protocol.
#pragma once

#include <vector>

#include "failover/frame.hpp"
#include "lab/lab.hpp"
#include "meshtree/descriptor.hpp"

namespace meshtree::failover {

struct Sighting {
    Label label;
    std::size_t link = 0;
    topology::End from;
    topology::End to;
};

class Wiretap {
public:
    /// Moves the calling thread into the cables' namespace.
    Wiretap(const lab::Lab& lab, std::uint32_t run);

    /// For this long, and adds the frames of the run to sightings().
    void listen(Duration time);
    /// In the order in which they were sent.
    const std::vector<Sighting>& sightings() const { return sightings_; }

private:
    const topology::Wiring& wiring_;
    std::uint32_t run_;
    Descriptor socket_;
    std::vector<Sighting> sightings_;
};

} // namespace meshtree::failover
