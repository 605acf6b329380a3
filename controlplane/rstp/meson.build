sources = files(
    'bridge.cpp',
)
