suites += {'common': {'sources': files('formats_test.cpp'), 'dependencies': [common_dep]}}
