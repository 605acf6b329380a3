subdir('ports/kernel')

# The host table needs no DPDK, so ThreadSanitizer can be built into all of it.
host_table_sources = files('fdb/ageing.cpp', 'fdb/host_table.cpp', 'runtime/pages.cpp', 'runtime/simd.cpp')
host_table_dep = declare_dependency(include_directories: '.', dependencies: [vocabulary_dep, dependency('numa')])

# Nor does Fast path's, which the simulator uses too.
path_table_sources = files('pipelines/fastpath/path_table_manager.cpp', 'fdb/path_table.cpp')
tables_dep = declare_dependency(
    link_with: static_library('tables', host_table_sources, path_table_sources, dependencies: host_table_dep),
    dependencies: host_table_dep,
)

dataplane_deps = [tables_dep, dpdk_dep, dependency('libpcap'), kernel_port_deps]
dataplane_lib = static_library(
    'dataplane',
    'capture/capture.cpp',
    'capture/filter.cpp',
    'capture/pcapng.cpp',
    'capture/spool.cpp',
    'capture/tap.cpp',
    'dataplane.cpp',
    'eal.cpp',
    'fdb/compiled_view.cpp',
    'fdb/published_view.cpp',
    'features/egress_filter.cpp',
    'features/flow_hash.cpp',
    'features/ingress_filter.cpp',
    'features/mac_limiter.cpp',
    'features/policy_warnings.cpp',
    'features/punt_queue.cpp',
    'features/rewrite.cpp',
    'features/tagging.cpp',
    'open_port.cpp',
    'pipelines/amstp/burst.cpp',
    'pipelines/amstp/hops.cpp',
    'pipelines/amstp/pipeline.cpp',
    'pipelines/fastpath/burst.cpp',
    'pipelines/fastpath/pipeline.cpp',
    'pipelines/kinds.cpp',
    'pipelines/mtp/burst.cpp',
    'pipelines/mtp/pipeline.cpp',
    'pipelines/table_forwarding.cpp',
    'policy_manager.cpp',
    'ports/buffers.cpp',
    'ports/device.cpp',
    'ports/device_monitor.cpp',
    'ports/driver_delay.cpp',
    'ports/driver_quirks.cpp',
    'ports/ethdev_port.cpp',
    'ports/flow_rules.cpp',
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
    'runtime/dpdk_log.cpp',
    'runtime/drivers.cpp',
    'runtime/eal_arguments.cpp',
    'runtime/hidden_output.cpp',
    'runtime/lcores.cpp',
    'runtime/pool.cpp',
    'runtime/warning_queue.cpp',
    'trace.cpp',
    'worker/egress.cpp',
    'worker/hold_queue.cpp',
    'worker/pipeline.cpp',
    'worker/worker.cpp',
    'worker/worker_pool.cpp',
    kernel_port_sources,
    dependencies: dataplane_deps,
)
dataplane_dep = declare_dependency(link_with: dataplane_lib, dependencies: dataplane_deps)
