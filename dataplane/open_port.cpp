#include "open_port.hpp"

#include "ports/queue_map.hpp"

namespace meshtree::dataplane {

OpenPort::OpenPort(PortBank& bank, Wiring& wiring) : bank_{bank}, wiring_{wiring} {}

OpenPort::~OpenPort() {
    if (wait_) {
        wait_();
    }
    if (wires_) {
        wiring_.unwire(std::move(wires_));
    }
    if (entry_) {
        bank_.close(std::move(entry_));
    }
}

} // namespace meshtree::dataplane
