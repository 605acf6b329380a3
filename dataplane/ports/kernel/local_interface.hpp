// The interface by which this machine is a host on the mesh. It is one end of a veth pair, and the switch
// takes the other as it would any kernel interface. The switch's end stays in its namespace wherever the
// machine's end is moved, so the next switch finds it again, and neither end loses its carrier in between. A
// tap has neither property.
#pragma once

#include <cstdint>
#include <string>

namespace meshtree::dataplane {

/// The name of the switch's end. It makes the pair if that is missing, and never removes it. Throws one line
/// for the user.
std::string local_interface_peer(const std::string& name, std::uint32_t mtu, std::uint16_t queues);

/// `name` behind a prefix of three bytes, shortened if need be.
std::string derived_interface_name(const std::string& prefix, const std::string& name);

/// Throws if the name is no interface's, or is that of one that cannot serve. It changes nothing.
void check_local_interface(const std::string& name);

} // namespace meshtree::dataplane
