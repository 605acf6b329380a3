sources = files(
    'burst.cpp',
    'path_table_manager.cpp',
    'pipeline.cpp',
)
