// Hosts that ask for each other's addresses, on a fabric of ABridges, and a count of the broadcasts that it
// takes.
//
// The hosts on one access port share an ideal legacy switch: they hear each other's broadcasts whatever the
// ABridge does, and those count too.
#pragma once

#include <cstdint>

#include "topology/topology.hpp"

namespace meshtree::sim {

struct CampusPlan {
    std::size_t hosts = 100'000;
    std::size_t access_ports = 8; ///< On each ABridge.
    std::size_t registrars = 4;   ///< The first so many ABridges.
    std::size_t requests = 10'000;
    double absent = 0.01; ///< The share of the requests that is for addresses which nobody has.
    bool ipv6 = false;
    std::uint64_t seed = 1;
};

/// Of the requests, which begin once each host has come up and asked for its router.
struct CampusFigures {
    std::uint64_t answerable = 0;
    std::uint64_t answered = 0;         ///< With the right address, in time.
    std::uint64_t floods = 0;           ///< Broadcasts that an ABridge passed into the core.
    std::uint64_t broadcasts_heard = 0; ///< Once for each host that gets one.
    std::uint64_t core_frames = 0;      ///< Once for each link crossed, and not BPDUs.
    std::uint64_t registrations = 0;
    std::uint64_t fullest_registrar = 0;
};

CampusFigures run_campus(const topology::Topology& topology, const CampusPlan& plan);

} // namespace meshtree::sim
