suites += {
    'dataplane': {
        'sources': files(
            'agreement_test.cpp',
            'amstp_agreement_test.cpp',
            'amstp_worker_test.cpp',
            'dataplane_test.cpp',
            'fastpath_pipeline_test.cpp',
            'flood_tag_test.cpp',
            'flow_hash_test.cpp',
            'hold_queue_test.cpp',
            'host_table_stress_test.cpp',
            'host_table_test.cpp',
            'hot_plug_test.cpp',
            'path_table_test.cpp',
            'policy_agreement_test.cpp',
            'policy_test.cpp',
            'set_up_test.cpp',
            'super_frame_test.cpp',
            'support.cpp',
            'trace_test.cpp',
            'vector_test.cpp',
            'worker_test.cpp',
        ),
        'dependencies': [dataplane_dep, protocols_dep, cpp.find_library('rte_net_ring'), cpp.find_library('rte_bus_vdev')],
    },
    # A program of its own, as it replaces some of DPDK's functions.
    'nics': {
        'sources': files('fake_nic.cpp', 'nic_test.cpp', 'support.cpp'),
        'dependencies': [dataplane_dep, protocols_dep, cpp.find_library('rte_net_ring'), cpp.find_library('rte_bus_vdev')],
    },
}

if get_option('b_sanitize') == 'none'
    test(
        'host_table_tsan',
        executable(
            'host_table_tsan_test',
            'host_table_stress_test.cpp',
            'path_table_test.cpp',
            table_sources,
            files('../../../dataplane/pipelines/fastpath/path_table_manager.cpp'),
            cpp_args: '-fsanitize=thread',
            link_args: '-fsanitize=thread',
            dependencies: [gtest_dep, tables_dep],
            override_options: ['optimization=1'],
            build_by_default: false,
        ),
        protocol: 'gtest',
        timeout: 300,
    )
endif
