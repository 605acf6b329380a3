gtest_dep = [dependency('gtest', main: true), dependency('gmock')]
from_root = find_program('from-root')

# Each folder adds its suites as {name: {'sources': [...], 'dependencies': [...]}}.
suites = {}
subdir('vocabulary')
subdir('controlplane')
subdir('guard')
subdir('dataplane')
subdir('bench')
subdir('common')
subdir('daemon')
subdir('topology')
subdir('sim')
subdir('amstp')
subdir('failover')

foreach name, suite : suites
    program = executable(
        name + '_test',
        suite['sources'],
        dependencies: [gtest_dep, suite['dependencies']],
        override_options: ['optimization=1'],
        build_by_default: false,
    )
    test(name, from_root, args: program, protocol: 'gtest', timeout: 900)
endforeach
