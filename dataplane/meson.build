dataplane_dep = declare_dependency(include_directories: '.', dependencies: [vocabulary_dep, dpdk_dep])
