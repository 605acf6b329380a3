executable(
    'meshtree-parts',
    'parts/codec.cpp',
    'parts/encapsulation.cpp',
    'parts/forwarding.cpp',
    'parts/learning.cpp',
    'parts/lookup.cpp',
    'parts/main.cpp',
    traffic_sources,
    dependencies: [dependency('benchmark'), bench_dep],
    implicit_include_directories: false, # Or the script here would be taken for <compare>.
    build_by_default: false,
)
