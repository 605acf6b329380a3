sources = files(
    'bridge.cpp',
    'codec.cpp',
    'describe.cpp',
    'levels.cpp',
    'links.cpp',
    'repair.cpp',
    'source_trees.cpp',
)
