suites += {'common': {'sources': files('formats_test.cpp', 'names_test.cpp'), 'dependencies': [common_dep]}}
