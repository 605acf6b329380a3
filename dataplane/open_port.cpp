#include "open_port.hpp"

#include "ports/queue_map.hpp"

namespace meshtree::dataplane {

OpenPort::OpenPort(PortTable& port_table, QueueMap& queue_map)
    : port_table_{port_table}, queue_map_{queue_map} {}

OpenPort::~OpenPort() {
    if (wait_) {
        wait_();
    }
    if (queues_) {
        queue_map_.unmap_port(std::move(queues_));
    }
    if (entry_) {
        port_table_.close(std::move(entry_));
    }
}

} // namespace meshtree::dataplane
