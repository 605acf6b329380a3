suites += {
    'sim': {
        'sources': files(
            'checker_test.cpp',
            'drain_test.cpp',
            'fast_hello_test.cpp',
            'fastpath_test.cpp',
            'limits_test.cpp',
            'measure_test.cpp',
            'mtp_test.cpp',
            'mutants_test.cpp',
            'rstp_test.cpp',
            'script_test.cpp',
        ),
        'dependencies': [sim_dep],
    },
}
