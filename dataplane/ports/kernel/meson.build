kernel_port_sources = files(
    'carrier.cpp',
    'interface_claim.cpp',
    'kernel_port.cpp',
    'link_monitor.cpp',
    'local_interface.cpp',
    'netlink.cpp',
    'packet_socket.cpp',
    'protocol_socket.cpp',
    'receive_ring.cpp',
    'socket_filter.cpp',
    'transmit_queue.cpp',
)
kernel_port_deps = [dependency('libmnl'), dependency('boost'), threads_dep]
