subdir('ports/kernel')

# The host table needs no DPDK, so ThreadSanitizer can be built into all of it.
host_table_sources = files('hosts/ageing.cpp', 'hosts/host_table.cpp', 'runtime/pages.cpp', 'runtime/simd.cpp')
host_table_dep = declare_dependency(include_directories: '.', dependencies: [vocabulary_dep, dependency('numa')])

# Nor does Fast path's, which the simulator uses too.
path_table_sources = files('paths/path_keeper.cpp', 'paths/path_table.cpp')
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
    'foresight.cpp',
    'open_port.cpp',
    'pipelines/amstp_fast_path.cpp',
    'pipelines/amstp_hops.cpp',
    'pipelines/amstp_pipeline.cpp',
    'pipelines/fastpath_burst.cpp',
    'pipelines/fastpath_pipeline.cpp',
    'pipelines/flow_hash.cpp',
    'pipelines/kinds.cpp',
    'pipelines/mtp_fast_path.cpp',
    'pipelines/mtp_pipeline.cpp',
    'pipelines/pipeline.cpp',
    'pipelines/table_forwarding.cpp',
    'policy/policing.cpp',
    'policy/roster.cpp',
    'policy/steward.cpp',
    'policy/steward_warnings.cpp',
    'policy/tagging.cpp',
    'ports/buffers.cpp',
    'ports/device.cpp',
    'ports/device_monitor.cpp',
    'ports/driver_delay.cpp',
    'ports/driver_quirks.cpp',
    'ports/ethdev_port.cpp',
    'ports/flow_rules.cpp',
    'ports/link_watch.cpp',
    'ports/memif_driver.cpp',
    'ports/memif_port.cpp',
    'ports/pci_device.cpp',
    'ports/pci_port.cpp',
    'ports/port_bank.cpp',
    'ports/port_spec.cpp',
    'ports/rx_interrupts.cpp',
    'runtime/dpdk_log.cpp',
    'runtime/drivers.cpp',
    'runtime/eal.cpp',
    'runtime/eal_arguments.cpp',
    'runtime/hidden_output.cpp',
    'runtime/lcores.cpp',
    'runtime/pool.cpp',
    'runtime/warning_queue.cpp',
    'worker/compiled_view.cpp',
    'worker/crew.cpp',
    'worker/egress.cpp',
    'worker/published_view.cpp',
    'worker/queue_plan.cpp',
    'worker/reporter.cpp',
    'worker/waiting_room.cpp',
    'worker/wiring.cpp',
    'worker/worker.cpp',
    kernel_port_sources,
    dependencies: dataplane_deps,
)
dataplane_dep = declare_dependency(link_with: dataplane_lib, dependencies: dataplane_deps)
