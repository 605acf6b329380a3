kernel_port_sources = files(
    'carrier.cpp',
    'header_stack.cpp',
    'interface_claim.cpp',
    'kernel_port.cpp',
    'link_monitor.cpp',
    'netlink.cpp',
    'offload.cpp',
    'packet_socket.cpp',
    'protocol_socket.cpp',
    'receive_ring.cpp',
    'segmenter.cpp',
    'transmit_queue.cpp',
)
kernel_port_deps = [dependency('libmnl'), dependency('boost'), threads_dep]
