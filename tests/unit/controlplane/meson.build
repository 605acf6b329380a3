suites += {
    'controlplane': {
        'sources': files('agreement_test.cpp', 'bridge_test.cpp', 'codec_test.cpp', 'vum_test.cpp'),
        'dependencies': [protocols_dep],
    },
    'fastpath': {
        'sources': files('fastpath_codec_test.cpp', 'fastpath_test.cpp'),
        'dependencies': [protocols_dep],
    },
    'guard': {'sources': files('auth_filter_test.cpp'), 'dependencies': [auth_dep]},
    'link_state': {'sources': files('link_state_test.cpp'), 'dependencies': [link_state_dep]},
    'rstp': {
        'sources': files(
            'bpdu_test.cpp', 'campus.cpp', 'edge_test.cpp', 'learned_hosts_test.cpp', 'hold_test.cpp',
            'overload_test.cpp', 'reconfigure_test.cpp',
            'rstp_test.cpp',
        ),
        'dependencies': [protocols_dep],
    },
}
