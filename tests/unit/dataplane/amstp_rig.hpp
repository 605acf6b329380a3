// One worker with AMSTP's pipeline.
#pragma once

#include "pipelines/amstp/pipeline.hpp"
#include "rig.hpp"

namespace meshtree::dataplane::test {

struct AmstpRig : BasicRig<AmstpForwarding> {
    static constexpr std::size_t instances = 5;

    explicit AmstpRig(Simd simd = available_simd().back()) : BasicRig{simd} {
        std::vector<HostKey> roots;
        roots.reserve(instances);
        for (std::size_t n = 0; n < instances; ++n) {
            roots.emplace_back(abridge(n));
        }
        trees.address = roots.front();
        trees.roots = std::make_shared<InstanceRoots>(roots);
    }

    void publish() {
        topology.extension = std::make_shared<AmstpView>(trees);
        view.publish(topology);
    }

    std::vector<HostChange> take_remote_hosts(std::size_t port) {
        std::vector<HostChange> reports(4096);
        reports.resize(queue_map->rx_queues.at(port)->remote_hosts.pop(reports).size());
        return reports;
    }

    HostTable& hosts = forwarding.table();
    ForwardingView topology;
    AmstpView trees;
};

} // namespace meshtree::dataplane::test
