subdir('ports/kernel')

# The tables need no DPDK, so ThreadSanitizer can be built into all of them.
table_sources = files(
    'fdb/ageing.cpp',
    'fdb/host_table.cpp',
    'fdb/path_table.cpp',
    'runtime/pages.cpp',
    'runtime/simd.cpp',
)
tables_dep = declare_dependency(include_directories: '.', dependencies: [vocabulary_dep, dependency('numa')])
dataplane_deps = [tables_dep, dpdk_dep, dependency('libpcap'), kernel_port_deps]

dataplane_libs = [static_library('tables', table_sources, dependencies: tables_dep)]
dataplane_libs += static_library(
    'kernel_ports',
    kernel_port_sources,
    'ports/offload/header_stack.cpp',
    'ports/offload/offload.cpp',
    'ports/offload/segmenter.cpp',
    'ports/offload/super_frame.cpp',
    'ports/offload/virtio_offloads.cpp',
    dependencies: dataplane_deps,
)
dataplane_libs += static_library(
    'dataplane',
    'capture/capture.cpp',
    'capture/filter.cpp',
    'capture/pcapng.cpp',
    'capture/spool.cpp',
    'capture/tap.cpp',
    'dataplane.cpp',
    'eal.cpp',
    'open_port.cpp',
    'policy_manager.cpp',
    'ports/buffers.cpp',
    'ports/device.cpp',
    'ports/device_monitor.cpp',
    'ports/driver_delay.cpp',
    'ports/driver_quirks.cpp',
    'ports/ethdev_port.cpp',
    'ports/flow_rules.cpp',
    'ports/kernel/virtio_user_port.cpp',
    'ports/link_tracker.cpp',
    'ports/memif_driver.cpp',
    'ports/memif_port.cpp',
    'ports/pci_device.cpp',
    'ports/pci_port.cpp',
    'ports/port_spec.cpp',
    'ports/port_table.cpp',
    'ports/queue_map.cpp',
    'ports/queue_plan.cpp',
    'ports/rx_interrupts.cpp',
    'ports/vhost/settings.cpp',
    'ports/vhost/socket.cpp',
    'ports/vhost/vhost_port.cpp',
    'runtime/dpdk_log.cpp',
    'runtime/drivers.cpp',
    'runtime/eal_arguments.cpp',
    'runtime/hidden_output.cpp',
    'runtime/lcores.cpp',
    'runtime/pool.cpp',
    'runtime/tsc_calibration.cpp',
    'runtime/warning_queue.cpp',
    'trace.cpp',
    cpp_args: '-DALLOW_EXPERIMENTAL_API', # For memif's interrupts, and device events before DPDK 23.11.
    dependencies: dataplane_deps,
)
# For the code that handles each frame. Position-independent code is otherwise not inlined, and DPDK's -march
# would tune for a processor on which wide loads are best split in two.
tuning = ['-fno-semantic-interposition'] + (host_machine.cpu_family() == 'x86_64' ? ['-mtune=generic'] : [])
dataplane_libs += static_library(
    'worker',
    'fdb/compiled_view.cpp',
    'fdb/published_view.cpp',
    'features/egress_filter.cpp',
    'features/flood_tag.cpp',
    'features/flow_hash.cpp',
    'features/ingress_filter.cpp',
    'features/mac_limiter.cpp',
    'features/policy_warnings.cpp',
    'features/punt_queue.cpp',
    'features/rewrite.cpp',
    'features/tagging.cpp',
    'pipelines/equal_cost.cpp',
    'pipelines/table_forwarding.cpp',
    'pipelines/vlans.cpp',
    'worker/egress.cpp',
    'worker/hold_queue.cpp',
    'worker/pipeline.cpp',
    'worker/worker.cpp',
    'worker/worker_pool.cpp',
    cpp_args: tuning,
    dependencies: dataplane_deps,
)
# A protocol may use another's pipeline. GCC inlines less in a large unit, so these are compiled file by file.
foreach protocol : protocols
    if fs.is_dir('pipelines' / protocol)
        subdir('pipelines' / protocol)
        dataplane_libs += static_library(
            protocol + '_pipeline',
            sources,
            dependencies: dataplane_deps,
            cpp_args: tuning,
            override_options: ['unity=off'],
        )
    endif
endforeach
dataplane_dep = declare_dependency(link_with: dataplane_libs, dependencies: dataplane_deps)
